// The caller's side of each contender: makes its requests, and checks its answers with sm-crypto.
import { deepStrictEqual, strictEqual } from 'node:assert';
import { createHmac, randomBytes } from 'node:crypto';
import { dec, enc, md5, send, signedPeer } from '../test/support/peers.js';
import type { Contender } from './contenders.js';
import { type Request, requestBytes } from './load.js';
import { forkServer } from './server-process.js';
import { KEY, mapMarked, type Page, page, type Row, row, SECRET } from './work.js';

export interface Work {
  method: string;
  path: string;
  input?: Row | Page;
  /** The plaintext answer. */
  output: Row | Page | { last: string };
}

export const pageResponse = (rows: number): Work => ({
  method: 'GET',
  path: `/page/${rows}`,
  output: page(rows),
});

export const WORK = {
  'page response': pageResponse(100),
  'page request': {
    method: 'POST',
    path: '/page',
    input: page(100),
    output: { last: row(99).idCard },
  },
  'small echo': { method: 'POST', path: '/echo', input: row(1), output: row(1) },
} satisfies Record<string, Work>;

const signer = signedPeer('bench', SECRET);
const macKey = createHmac('sm3', Buffer.from(SECRET, 'hex')).update('fc1 mac').digest();

// With node:crypto, since each round signs thousands of requests.
function sign(request: Request): Request {
  const [timestamp, nonce] = [String(Date.now()), randomBytes(16).toString('base64url')];
  const { method, path, headers, body = '' } = request;
  const parts = [
    'fc1-request',
    method,
    path,
    'bench',
    timestamp,
    nonce,
    '',
    headers['content-type'],
    body,
  ];
  const signature = {
    'x-crypto-key': 'bench',
    'x-crypto-timestamp': timestamp,
    'x-crypto-nonce': nonce,
    'x-crypto-signature': createHmac('sm3', macKey).update(parts.join('\n')).digest('hex'),
  };
  return { ...request, headers: { ...headers, ...signature } };
}

async function tokenFor(name: Contender, url: string): Promise<string | undefined> {
  if (name !== 'classic + login') return undefined;
  const body = new URLSearchParams({ username: 'sample', password: 'sample password' });
  return (await send(`${url}/auth/login`, { method: 'POST', body })).json.data.token;
}

export async function startContender(name: Contender, flags: string[] = []) {
  const server = await forkServer(new URL('server.ts', import.meta.url), [name], flags);
  const { url } = server;
  const token = await tokenFor(name, url);
  const [isPlain, isSigned] = [name === 'plain Koa', name.startsWith('signed')];
  const seal = (value: string) =>
    isPlain ? value : isSigned ? signer.enc(value) : enc(value, KEY);
  const open = (value: string) =>
    isPlain ? value : isSigned ? signer.dec(value) : dec(value, KEY);

  function unsigned({ method, path, input }: Work): Request {
    const headers: Request['headers'] = token ? { authorization: `Bearer ${token}` } : {};
    if (!input) return { method, path, headers };
    Object.assign(headers, { 'content-type': 'application/json', md5: md5(JSON.stringify(input)) });
    return { method, path, headers, body: JSON.stringify(mapMarked(input, seal)) };
  }

  return {
    ...server,
    requests(work: Work, count: number): Buffer[] {
      const request = unsigned(work);
      if (!isSigned) return Array(count).fill(requestBytes(request));
      return Array.from({ length: count }, () => requestBytes(sign(request)));
    },
    async check(work: Work): Promise<void> {
      const request = isSigned ? sign(unsigned(work)) : unsigned(work);
      const answer = await send(url + work.path, request);
      const isEncrypted = !('last' in work.output);
      const plain = isEncrypted ? mapMarked(answer.json, open) : answer.json;
      deepStrictEqual(plain, JSON.parse(JSON.stringify(work.output)));
      if (isSigned) strictEqual(signer.verifies(request, answer), true);
      else if (isEncrypted && !isPlain) strictEqual(answer.headers.get('md5'), md5(answer.text));
    },
  };
}

export type RunningContender = Awaited<ReturnType<typeof startContender>>;
