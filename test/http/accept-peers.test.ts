import smCrypto from 'sm-crypto';
import { expect, test, vi } from 'vitest';
import { acceptPeers, classic, decrypted, encrypted, signed } from '../../src/index.js';
import { Info } from '../support/dtos.js';
import { dec, enc, KEY, md5, SECRET, send, signedPeer } from '../support/peers.js';
import { serveRoute } from '../support/route.js';

const OTHER = 'abababababababababababababababab';
const pair = smCrypto.sm2.generateKeyPairHex();
const wrap = Buffer.from(
  smCrypto.sm2.doEncrypt([...Buffer.from(OTHER, 'hex')], pair.publicKey),
  'hex',
);
const schemes = {
  classic: () => classic({ key: KEY }),
  signed: () => signed({ keys: { one: SECRET, two: OTHER }, sm2Keys: { web: pair.privateKey } }),
};

const classicInit = {
  method: 'POST',
  headers: { 'content-type': 'application/json', md5: md5('{"name":"Sample"}') },
  body: JSON.stringify({ name: enc('Sample') }),
};
const signedCall = (peer) => async (url) => {
  const { json } = await send(
    url,
    peer.sign('POST', '/it', JSON.stringify({ name: peer.enc('Sample') })),
  );
  return json.error ?? peer.dec(json.name);
};
const callers = [
  async (url) => {
    const { json } = await send(url, classicInit);
    return json.error ?? dec(json.name);
  },
  signedCall(signedPeer('one')),
  signedCall(signedPeer('two', OTHER)),
  signedCall(signedPeer(`web.${wrap.toString('base64url')}`, OTHER)),
];

const [OK, UNSIGNED, REFUSED] = ['Sample', 'SIGNATURE_MISSING', 'PEER_NOT_ACCEPTED'];

test.each<[string[], any, string[]]>([
  [['signed'], undefined, [UNSIGNED, OK, OK, OK]],
  [['signed', 'classic'], undefined, [UNSIGNED, OK, OK, OK]],
  [['signed', 'classic'], { schemes: ['classic'] }, [OK, OK, OK, OK]],
  [['classic', 'signed'], undefined, [OK, REFUSED, REFUSED, REFUSED]],
  [['classic', 'signed'], { schemes: ['signed'] }, [OK, OK, OK, OK]],
  [['signed', 'classic'], { keyIds: ['one', 'web'] }, [UNSIGNED, OK, REFUSED, REFUSED]],
  [['classic', 'signed'], { keyIds: ['one'] }, [UNSIGNED, OK, REFUSED, REFUSED]],
  [['signed', 'classic'], { schemes: ['classic'], keyIds: ['two'] }, [OK, REFUSED, OK, REFUSED]],
])(
  'under %j with %j, classic, two partners and a browser get %j',
  async (names, options, expected) => {
    const marks = [...(options ? [acceptPeers(options)] : []), decrypted(Info), encrypted()];
    const { url, seen } = await serveRoute(marks, undefined, {
      scheme: names.map((name) => schemes[name]()),
    });
    expect(await Promise.all(callers.map((call) => call(url)))).toEqual(expected);
    expect(seen).toHaveLength(expected.filter((answer) => answer === OK).length);
  },
);

test('a failed signature does not fall back to classic', async () => {
  const scheme = [schemes.classic(), schemes.signed()];
  const { url, seen } = await serveRoute([decrypted(Info), encrypted()], undefined, { scheme });
  const forged = signedPeer('one', OTHER).sign('POST', '/it', classicInit.body);
  const { json } = await send(url, {
    ...forged,
    headers: { ...forged.headers, ...classicInit.headers },
  });
  expect([json.error, seen]).toEqual(['SIGNATURE_INVALID', []]);
});

test('an encrypting route refuses an unsigned request before its handler', async () => {
  const { url, seen } = await serveRoute([encrypted()], () => ({}), { scheme: schemes.signed() });
  expect([(await send(url)).json.error, seen]).toEqual([UNSIGNED, []]);
});

test("a partner's route stays closed when encryption is off", async () => {
  vi.spyOn(process, 'emitWarning').mockImplementationOnce(() => {});
  const options = { scheme: schemes.signed(), enabled: false };
  const { url, seen } = await serveRoute([acceptPeers({ keyIds: ['one'] })], () => ({}), options);
  expect([(await send(url)).status, seen]).toEqual([401, []]);
});

test('naming a scheme that the app lacks is an error', async () => {
  const { url, errors, seen } = await serveRoute([acceptPeers({ keyIds: ['one'] })]);
  expect([(await send(url)).status, seen]).toEqual([500, []]);
  expect(errors[0].message).toMatch(/GET \/it.*needs signed\(\)/);
});

test.each<any>([{}, { keyIds: [] }, { keyIds: 'one' }, { keyId: ['one'] }, { schemes: ['md5'] }])(
  'acceptPeers(%j) fails at start-up',
  (options) => expect(() => acceptPeers(options)).toThrow(/acceptPeers/),
);
