import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { HOUR, travel } from '../../auth/app.js';
import { run, scratchFolder } from '../../support/processes.js';
import {
  ANN,
  CODE,
  loginLayers,
  Person,
  plain,
  SAMPLE,
  secret,
  sm2,
  start,
} from '../../client/app.js';
import { axiosRecipe, compile, examples, promisedOutput } from '../../support/doc-examples.js';

const folder = scratchFolder();
// What the page says in prose.
const ENDING = `
import { classic, FieldCryptError } from 'koa-field-crypt/client';
signed({ keyId: 'partner-1', secret: process.env.SM4_KEY! });
classic({ key: process.env.SM4_KEY! });
const byClass = await api.get<Page>('/page', { decrypt: { 'data.records': Person } });
console.log(byClass.data.records[1] instanceof Person); // true
const missing = await api.get('/missing').catch((error) => error);
if (!(missing instanceof FieldCryptError)) throw missing;
console.log(missing.code, missing.status, missing.verified); // NOT_FOUND 404 true
`;
const program = examples('client.md').join('\n') + ENDING;
// Node 20 has no sessionStorage.
const STORAGE = `Object.assign(globalThis, { sessionStorage: { getItem() {}, setItem() {} } });\n`;
let viaAxios;

beforeAll(async () => {
  await compile(folder.path, { 'client.ts': STORAGE + program, 'recipe.ts': axiosRecipe() });
  ({ viaAxios } = await import(join(folder.path, 'recipe.js')));
  // axios would send loopback requests through a proxy that the environment names.
  vi.stubEnv('no_proxy', '*');
});
afterAll(folder.remove);

it('the examples in client.md compile, and print what their comments say', async () => {
  const { url } = await start('sm2', { after: loginLayers() });
  const env = {
    API_URL: url,
    SM2_PUBLIC_KEY: sm2.publicKey,
    SM4_KEY: secret,
    PASSWORD: ANN.password,
    CODE,
  };
  const output = await run(process.execPath, [join(folder.path, 'client.js')], { env });
  expect(output).toMatch(/Sample Name.*ann true/s);
  expect(output).toBe(promisedOutput(program));
});

describe.each(['classic', 'shared', 'sm2'])('the axios recipe under %s', (pair) => {
  const fields = { encrypt: Person, decrypt: Person };

  it('sends JSON, a form and a query', async () => {
    const { api, inputs } = await start(pair);
    const small = { name: SAMPLE.name, sex: "[女] & 'x' +" };
    const calls = [
      ['POST', { body: SAMPLE }],
      ['PUT', { form: small }],
      ['GET', { query: small }],
      ['POST', { query: small }],
    ] as const;
    for (const [method, input] of calls) {
      const answer = await viaAxios(api, method, '/people', { ...fields, ...input });
      expect([plain(answer), inputs.pop()]).toEqual(Array(2).fill(Object.values(input)[0]));
    }
  });

  it('uploads, and reads bytes and empty answers', async () => {
    const scheme = pair === 'classic' ? {} : { uploads: ['/upload'] };
    const { api } = await start(pair, { scheme });
    const body = new FormData();
    body.set('file', new Blob(['sample']));
    expect(await viaAxios(api, 'POST', '/upload', { body })).toEqual({ text: 'sample' });
    const bytes = await viaAxios(api, 'GET', '/bytes', { responseType: 'bytes' });
    expect([...bytes]).toEqual([0xef, 0xbb, 0xbf, 0, 0xff]);
    expect(await viaAxios(api, 'GET', '/empty')).toBeUndefined();
  });

  it("throws the server's errors, and follows no redirect", async () => {
    const { api, requests } = await start(pair);
    await expect(viaAxios(api, 'GET', '/refuse')).rejects.toMatchObject({ code: 'OUT_OF_STOCK' });
    const redirected = viaAxios(api, 'GET', '/redirect');
    await expect(redirected).rejects.toMatchObject({ code: 'RESPONSE_UNVERIFIED' });
    expect(requests).toHaveLength(2);
  });

  it('carries the token, and works again after refresh()', async () => {
    const { api } = await start(pair, { after: loginLayers() });
    await api.login(ANN);
    travel(HOUR);
    await expect(viaAxios(api, 'GET', '/auth/me')).rejects.toMatchObject({ code: 'TOKEN_EXPIRED' });
    await api.refresh();
    expect((await viaAxios(api, 'GET', '/auth/me')).data.username).toBe('ann');
  });
});
