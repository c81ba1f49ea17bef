import { generateKeyPairSync } from 'node:crypto';
import jwt from 'jsonwebtoken';
import { describe, expect, it } from 'vitest';
import { createAuth } from '../../src/index.js';
import { authApp } from './app.js';

const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const stateless = { user: ({ sub }: any) => ({ id: sub, username: sub }) };
const bare = (pem) => pem.replace(/-----.*-----/g, '');

const SPELLINGS = Object.entries({
  'bare base64': (pem) => bare(pem).replaceAll('\n', ''),
  'base64 in lines': bare,
  'a literal \\n': (pem) => pem.replaceAll('\n', '\\n'),
  'a literal \\r\\n': (pem) => pem.replaceAll('\n', '\\r\\n'),
  spaces: (pem) => pem.replaceAll('\n', ' '),
  'one line': (pem) => pem.replaceAll('\n', ''),
  'indented lines': (pem) => pem.replaceAll('\n', '\r\n    '),
  'a file with a byte order mark': (pem) => Buffer.from(`\ufeff${bare(pem)}`),
});

describe.each([
  ['RS256', rsa, 'spki', 'pkcs8'],
  ['RS256', rsa, 'pkcs1', 'pkcs1'],
  ['ES256', ec, 'spki', 'sec1'],
] as any[])('a key for %s (%#)', (algorithm, pair, publicType, privateType) => {
  it.each(SPELLINGS)('verifies and signs, as %s', async (_, spell) => {
    const publicKey = spell(pair.publicKey.export({ type: publicType, format: 'pem' }));
    const verifier = await authApp({ stateless, tokens: { keys: [{ publicKey }] } });
    const foreign = jwt.sign({ sub: 'u' }, pair.privateKey, { algorithm, expiresIn: 600 });
    expect((await verifier.visit(foreign)).status).toBe(200);

    const privateKey = spell(pair.privateKey.export({ type: privateType, format: 'pem' }));
    const { token } = await (await authApp({ tokens: { keys: [{ privateKey }] } })).tokens();
    expect(jwt.verify(token, pair.publicKey)).toMatchObject({ sub: '1' });
  });
});

it('what is no such key fails at start-up', () => {
  const pem = rsa.publicKey.export({ type: 'spki', format: 'pem' }) as string;
  const wrong = [
    ...['', 'text', bare(pem).slice(0, 200), 7, {}].map((publicKey) => ({ publicKey })),
    ...[bare(pem), rsa.publicKey].map((privateKey) => ({ privateKey })),
  ];
  for (const key of wrong as any[]) {
    expect(() => createAuth({ stateless, tokens: { keys: [key] } })).toThrow('an unencrypted key');
  }
});
