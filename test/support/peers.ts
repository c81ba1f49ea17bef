// The other end of the wire, written on sm-crypto alone so that it shares no code with src/.
import { createHash, randomBytes } from 'node:crypto';
import smCrypto from 'sm-crypto';

const { sm3, sm4 } = smCrypto as any;
const bytes = (data) => [...Buffer.from(data)];

export const KEY = '00112233445566778899aabbccddeeff';
export const SECRET = 'ffeeddccbbaa99887766554433221100';

export const md5 = (text) => createHash('md5').update(text).digest('hex');

export function enc(text, key = KEY): string {
  if (text === '') return '';
  return Buffer.from(sm4.encrypt(bytes(text), key, { output: 'array' })).toString('hex');
}

export function dec(hex, key = KEY): string {
  return hex === '' ? '' : Buffer.from(sm4.decrypt(hex, key, { output: 'array' })).toString();
}

export async function send(url, init?) {
  const response = await fetch(url, { redirect: 'manual', ...init });
  const text = await response.text();
  const isJson = /json/.test(response.headers.get('content-type') ?? '') && text !== '';
  const { status, headers } = response;
  return { status, headers, text, json: isJson ? JSON.parse(text) : undefined };
}

const asText = (value) => (typeof value === 'string' ? value : JSON.stringify(value));

/** Sends `wire` with the digest of `plain`. Either may be JSON text. */
export function sendClassic(url, wire, plain, { method = 'POST', headers = {} } = {}) {
  return send(url, {
    method,
    body: Buffer.isBuffer(wire) ? wire : asText(wire),
    headers: { 'content-type': 'application/json', md5: md5(asText(plain)), ...headers },
  });
}

export function signedPeer(keyHeader = 'partner-1', secret = SECRET) {
  const hmac = (key, data) => sm3(bytes(data), { key });
  const encKey = hmac(secret, 'fc1 enc').slice(0, 32);
  const macKey = hmac(secret, 'fc1 mac');
  return {
    encText(json) {
      const iv = randomBytes(16);
      const cipher = sm4.encrypt(bytes(json), encKey, {
        mode: 'cbc',
        iv: [...iv],
        output: 'array',
      });
      return Buffer.from([...iv, ...cipher]).toString('base64url');
    },
    enc(value) {
      return this.encText(JSON.stringify(value));
    },
    dec(field) {
      const all = bytes(Buffer.from(field, 'base64url'));
      const options = { mode: 'cbc', iv: all.slice(0, 16), output: 'array' };
      return JSON.parse(Buffer.from(sm4.decrypt(all.slice(16), encKey, options)).toString());
    },
    /** The `init` of a signed request. */
    sign(method, target, body = '', extra: any = {}) {
      const { timestamp = Date.now(), nonce = randomBytes(16).toString('base64url') } = extra;
      const { authorization = '', type = body ? 'application/json' : '' } = extra;
      const parts = [method, target, keyHeader, timestamp, nonce, authorization, type, body];
      const headers: Record<string, string> = {
        'x-crypto-key': keyHeader,
        'x-crypto-timestamp': String(timestamp),
        'x-crypto-nonce': nonce,
        'x-crypto-signature': hmac(macKey, ['fc1-request', ...parts].join('\n')),
        ...(type && { 'content-type': type }),
        ...(authorization && { authorization }),
      };
      return { method, headers, body: body || undefined };
    },
    verifies(init, { status, headers, text }) {
      const [timestamp, code] = ['timestamp', 'error'].map((name) =>
        headers.get(`x-crypto-${name}`),
      );
      const parts = [
        'fc1-response',
        status,
        init.headers['x-crypto-nonce'],
        timestamp,
        code ?? '',
        text,
      ];
      return headers.get('x-crypto-signature') === hmac(macKey, parts.join('\n'));
    },
  };
}
