import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeBytes, encodeBytes } from '../../src/ciphers/bytes.js';
import { classic, decrypted, encrypted, signed } from '../../src/index.js';
import { make, Person } from '../support/dtos.js';
import { fuzz, mutated } from '../support/fuzz.js';
import { enc, KEY, SECRET, send, sendClassic, signedPeer } from '../support/peers.js';
import { serveRoute } from '../support/route.js';
import { vectors } from '../support/vectors.js';

const peer = signedPeer();
const { sm2, secret } = vectors('signed');
const person = (hide) => ({
  id: 1,
  name: hide('示例'),
  address: { street: hide('s') },
  contacts: [{ phone: hide('1') }],
});
const JSON_NOISE = '{}[]":,\\ 0aF=+/-_男';

test.each(['hex', 'base64', 'base64url'] as const)(
  '%s is read as Buffer reads it, or not at all',
  (encoding) => {
    const valid = fc
      .uint8Array({ maxLength: 40 })
      .map((bytes) => Buffer.from(bytes).toString(encoding));
    return fuzz(
      fc.property(valid, mutated(valid, '=+/-_ gZ\n\0男'), (text, changed) => {
        expect(encodeBytes(decodeBytes(text, encoding)!, encoding)).toBe(text);
        const bytes = decodeBytes(changed, encoding);
        if (bytes) expect(Buffer.from(bytes)).toEqual(Buffer.from(changed, encoding));
      }),
      1000,
    );
  },
);

test.each(['hex', 'base64'] as const)(
  'a damaged classic %s body is a 4xx, or the same input',
  async (encoding) => {
    const scheme = classic({ key: KEY, encoding });
    const { url, seen } = await serveRoute([decrypted(Person), encrypted()], undefined, { scheme });
    const wire = JSON.stringify(person((text) => Buffer.from(enc(text), 'hex').toString(encoding)));
    await fuzz(
      fc.asyncProperty(mutated(fc.constant(wire), JSON_NOISE), async (body) => {
        const { status } = await sendClassic(url, body, person(String));
        expect([status, seen.splice(0)]).toEqual(
          status === 200 ? [200, [person(String)]] : [400, []],
        );
      }),
      300,
    );
  },
);

test('a damaged body under a good signature is a 400, or reaches the handler', async () => {
  const scheme = signed({ keys: { 'partner-1': SECRET } });
  // With a marked value of its own: an echo of undeclared members alone trips the plaintext guard.
  const echo = (input) => [input, make(Person, { name: 'Sample' })];
  const { url, seen } = await serveRoute([decrypted(Person), encrypted()], echo, { scheme });
  await fuzz(
    fc.asyncProperty(
      mutated(fc.constant(JSON.stringify(person((text) => peer.enc(text)))), JSON_NOISE),
      async (body) => {
        const { status } = await send(url, peer.sign('POST', '/it', body));
        expect([status, seen.splice(0).length]).toEqual(status === 200 ? [200, 1] : [400, 0]);
      },
    ),
    300,
  );
});

test('damaged signature headers and SM2 wraps are a 4xx', async () => {
  const scheme = signed({ keys: { 'partner-1': SECRET }, sm2Keys: { web: sm2.privateKey } });
  const { url, seen } = await serveRoute([decrypted(Person)], () => 'ok', { scheme });
  const wrap = sm2.ciphertexts.find(({ order }) => /c1c3c2/i.test(order)).withPrefix;
  const browser = signedPeer(`web.${Buffer.from(wrap, 'hex').toString('base64url')}`, secret);
  const damage = [peer, browser].flatMap((sender) => {
    const { headers } = sender.sign('GET', '/it');
    return Object.keys(headers).map((name) =>
      mutated(fc.constant(headers[name]), '.,;=%-_09AZé')
        .filter((value) => value.toLowerCase() !== headers[name].toLowerCase())
        .map((value) => ({ ...headers, [name]: value })),
    );
  });
  await fuzz(
    fc.asyncProperty(fc.oneof(...damage), async (headers) => {
      expect([400, 401]).toContain((await send(url, { headers })).status);
      expect(seen).toEqual([]);
    }),
    300,
  );
});

test('an echo of nothing but a marked name below an undeclared member is blocked', async () => {
  const { url } = await serveRoute([decrypted(Person), encrypted()]);
  const body = { other: { phone: '1' } };
  expect((await sendClassic(url, body, body)).json.error).toBe('PLAINTEXT_BLOCKED');
});
