// Bodies that cost their sender a kilobyte, inflate to a megabyte, and are refused. Whatever keeps
// a slice of one, such as a member's name, keeps all of it.
import { ok } from 'node:assert';
import { gzipSync } from 'node:zlib';
import { md5, send, signedPeer } from '../../test/support/peers.js';
import type { ServerProcess } from '../server-process.js';
import { SECRET } from '../work.js';

const BURST = 10;
// Its one wide character makes V8 keep each body in 2 MB. The last may still be held by a RegExp.
const FILLER = `名${'x'.repeat(1_000_000)}`;
const MOST_KEPT_MB = 6;

const classic = () => ({ 'content-type': 'application/json', md5: md5('another text') });
const signed = (path: string, body: string) =>
  signedPeer('partner', SECRET).sign('POST', path, body).headers;

/** Each is refused at another step. `rest` follows the large member. */
const KINDS = [
  { path: '/partner', headers: classic, rest: '' },
  { path: '/feedback', headers: signed, rest: ',"text":"no ciphertext"' },
  { path: '/partner', headers: classic, rest: ',"owner":1,"owner":2' },
  { path: '/auth/login', headers: signed, rest: '' },
];

/** Sends a burst of one kind to an idle server, and gives the megabytes that it then keeps. */
export async function sendLargeBodies(server: ServerProcess, round: number): Promise<number> {
  const { path, headers, rest } = KINDS[round % KINDS.length]!;
  const before = await server.memory('collect');
  for (let at = 0; at < BURST; at++) {
    const text = `{"some_member_name_${round}_${at}":"${FILLER}"${rest}}`;
    const { status, json } = await send(server.url + path, {
      method: 'POST',
      headers: { ...headers(path, text), 'content-encoding': 'gzip' },
      body: gzipSync(text),
    });
    ok(status === 400, `a large body got ${status} ${json?.error} from ${path}`);
  }
  await server.memory('collect');
  const kept = ((await server.memory('collect')) - before) / 2 ** 20;
  ok(kept <= MOST_KEPT_MB, `${BURST} refused bodies left ${kept.toFixed(1)} MB behind at ${path}`);
  return kept;
}
