import { createCipheriv } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { classic, decrypted, encrypted, EncryptField } from '../../src/index.js';
import { Info, Person, Typed } from '../support/dtos.js';
import { dec, enc, KEY, md5, send, sendClassic } from '../support/peers.js';
import { serveRoute } from '../support/route.js';
import { vectors } from '../support/vectors.js';

const java = vectors('classic');
const withoutNulls = (value) => JSON.parse(JSON.stringify(value, (_, item) => item ?? undefined));

describe.each<any>(java.cases)('Java: $name', ({ plain, request, gsonResponse }) => {
  test.each(Object.keys(request.bodies))('the %s body is seen as its plaintext', async (writer) => {
    const scheme = classic({ key: java.key });
    const { url, seen } = await serveRoute([decrypted(Person)], () => 'ok', { scheme });
    const headers = { md5: request.md5 };
    expect((await sendClassic(url, request.bodies[writer], '', { headers })).text).toBe('ok');
    expect(seen[0]).toBeInstanceOf(Person);
    expect(withoutNulls(seen[0])).toEqual(plain);
  });

  if (gsonResponse) {
    test("dialect 'gson' answers byte for byte", async () => {
      const scheme = classic({ key: java.key, dialect: 'gson' });
      const marks = [decrypted(Person), encrypted(Person)];
      const { url } = await serveRoute(marks, (input, ctx) => (ctx.query.row ? plain : input), {
        scheme,
      });
      for (const query of ['', '?row=1']) {
        const headers = { md5: request.md5 };
        const response = await sendClassic(url + query, request.bodies.jackson, '', { headers });
        expect({ body: response.text, md5: response.headers.get('md5') }).toEqual(gsonResponse);
      }
    });
  }
});

describe('the request digest', () => {
  const name = enc("<a&'=>\u2028");
  const gsonName = '"\\u003ca\\u0026\\u0027\\u003d\\u003e\\u2028"';
  const wire = `{"9":1.50,"zz":[null,{"k":null}],"sex":null,"name":"${name}","1":"\\u7537"}`;

  test.each([
    ['1', `{"9":1.50,"zz":[null,{"k":null}],"sex":null,"name":"<a&'=>\u2028","1":"男"}`],
    ['2', `{"9":1.50,"zz":[null,{}],"name":${gsonName},"1":"男"}`],
    ['3', `{"name":${gsonName},"9":1.50,"zz":[null,{}],"1":"男"}`],
  ])('passes in form %s, in either letter case', async (_, form) => {
    const { url, seen } = await serveRoute([decrypted(Info)], () => 'ok');
    await sendClassic(url, wire, form);
    await sendClassic(url, wire, '', { headers: { md5: md5(form).toUpperCase() } });
    expect(seen.map((input) => input.name)).toEqual(["<a&'=>\u2028", "<a&'=>\u2028"]);
  });

  test("form 3 puts a subclass's members before its base's", async () => {
    class Staff extends Info {
      grade!: number;
      @EncryptField() phone!: string;
    }
    const { url } = await serveRoute([decrypted(Staff)], () => 'ok');
    const body = { name: enc('n'), phone: enc('p'), other: 1, sex: 's', grade: 2 };
    const plain = { grade: 2, phone: 'p', name: 'n', sex: 's', other: 1 };
    expect((await sendClassic(url, body, plain)).status).toBe(200);
  });

  test('covers decrypted values as strings, whatever their type', async () => {
    const { url, seen } = await serveRoute([decrypted(Typed)], () => 'ok');
    const plain = { amount: '1.50', flag: 'false', extra: '{"a": [1]}', tags: ['x', null, ''] };
    const body = {
      amount: enc('1.50'),
      flag: enc('false'),
      extra: enc(plain.extra),
      tags: [enc('x'), null, ''],
    };
    await sendClassic(url, body, plain);
    expect(seen).toEqual([{ amount: 1.5, flag: false, extra: { a: [1] }, tags: ['x', null, ''] }]);
  });

  test('bad padding, bad UTF-8 and a wrong digest look alike, and the server learns the cause', async () => {
    const { url, seen, errors } = await serveRoute([decrypted(Info)]);
    const answers = [
      await sendClassic(url, { name: enc('a'.repeat(16)).slice(0, 32) }, { name: 'a'.repeat(16) }),
      await sendClassic(url, { name: enc(Buffer.from([0xd5, 0xc5])) }, { name: '\ufffd\ufffd' }),
      await sendClassic(url, { name: enc('Sample') }, { name: 'other' }),
      await sendClassic(url, { name: enc('Sample', KEY.replace('0', '1')) }, { name: 'Sample' }),
    ];
    expect(new Set(answers.map(({ status, text }) => status + text)).size).toBe(1);
    expect(answers[0].json).toMatchObject({ code: 400, error: 'INTEGRITY_FAILED' });
    expect(errors.slice(0, 3).map((error) => error.cause.message)).toEqual([
      expect.stringContaining('bad padding'),
      expect.stringContaining('bad UTF-8'),
      expect.stringContaining('digest'),
    ]);
    expect(seen).toEqual([]);
  });

  test('a wrong type shows only after a right digest', async () => {
    const { url, seen } = await serveRoute([decrypted(Typed)]);
    const wire = { amount: enc('twelve') };
    expect((await sendClassic(url, wire, {})).json.error).toBe('INTEGRITY_FAILED');
    const { json, text } = await sendClassic(url, wire, { amount: 'twelve' });
    expect(json).toMatchObject({ error: 'WRONG_TYPE', fields: ['amount'] });
    expect(text).not.toContain('twelve');
    expect(seen).toEqual([]);
  });

  test('U+FFFD and a leading U+FEFF are values like any other', async () => {
    const { url, seen } = await serveRoute([decrypted(Info)], () => 'ok');
    await sendClassic(url, { name: enc('\ufeffa\ufffd') }, { name: '\ufeffa\ufffd' });
    expect(seen[0].name).toBe('\ufeffa\ufffd');
  });
});

test('the response digest covers the encrypted bytes and keeps its leading zeros', async () => {
  const scheme = classic({ key: java.key, header: 'X-Digest' });
  const { url } = await serveRoute([encrypted(Info)], () => ({ name: 'zero53' }), { scheme });
  const { text, json, headers } = await send(url);
  expect(dec(json.name, java.key)).toBe('zero53');
  expect(headers.get('x-digest')).toBe(md5(text));
  expect(md5(text)).toMatch(/^0/);
});

describe('other peers', () => {
  test('base64 is read as Java, URLs and queries spell it', async () => {
    const name = 'a long sample value that fills more than one line of MIME base64 text';
    const standard = Buffer.from(enc(name), 'hex').toString('base64');
    expect(standard).toMatch(/\+.*=$/);
    const scheme = classic({ key: KEY, encoding: 'base64' });
    const { url } = await serveRoute([decrypted(Info), encrypted()], undefined, { scheme });
    for (const spelling of [
      standard,
      `${standard.slice(0, 76)}\r\n${standard.slice(76)}\n`,
      Buffer.from(standard, 'base64').toString('base64url'),
      standard.replaceAll('+', ' '),
    ]) {
      expect((await sendClassic(url, { name: spelling }, { name })).json).toEqual({
        name: standard,
      });
    }
    for (const bad of ['\n', `${standard}=`, standard.slice(4), '张三']) {
      expect((await sendClassic(url, { name: bad }, { name })).json.error).toBe('NOT_CIPHERTEXT');
    }
  });

  test.each<any>([
    ['aes-128-cbc', { algorithm: 'aes', mode: 'cbc' }, 16, 16],
    ['des-ede3-cbc', { algorithm: '3des', mode: 'cbc' }, 24, 8],
    ['sm4-ctr', { mode: 'ctr', padding: 'none', unsafeRepeatedKeystream: true }, 16, 16],
  ])('%s starts every field from the IV', async (name, options, keyLength, ivLength) => {
    const [key, iv] = [Buffer.alloc(keyLength, 'key'), Buffer.alloc(ivLength, 'iv')];
    const seal = (text) => {
      const cipher = createCipheriv(name, key, iv);
      return text && cipher.update(text, 'utf8', 'hex') + cipher.final('hex');
    };
    const scheme = classic({ key, cipher: { ...options, iv } });
    const { url, seen } = await serveRoute([decrypted(Typed), encrypted()], undefined, { scheme });
    const tags = ['示例', '', 'a value of more than two cipher blocks', '示例'];
    const wire = { tags: tags.map(seal) };
    expect((await sendClassic(url, wire, { tags })).json).toEqual(wire);
    expect(seen).toEqual([{ tags }]);
  });
});
