// Makes each mistake of troubleshooting.md in the guides' project, and finds the quoted line.
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as client from '../../../src/client/index.js';
import { sm2 } from '../../../src/index.js';
import { startRedis } from '../../support/redis.js';
import { type GuideProject, OTHER_FORMAT, projectWithLogins, quoted } from './project.js';

const OTHER_KEY = '0123456789abcdef0123456789abcdef';
const RESIDENT = { name: 'Sample', idCard: '00000019900101000X', phone: '10000000001' };
const MANAGER = { username: 'manager', password: 'sample-password' };
const encrypt = ['idCard', 'phone'];

let project: GuideProject;

beforeAll(async () => void (project = await projectWithLogins()));
afterAll(() => project.close());

const partner = (options = {}) =>
  client.signed({ keyId: 'partner', secret: project.keys().SM4_KEY, ...options });
const web = (serverPublicKey = project.keys().SM2_PUBLIC_KEY) =>
  client.signed({ keyId: 'web', serverPublicKey });
const api = (scheme = partner(), options = {}) =>
  client.createClient({ baseUrl: project.url, scheme, ...options });
const add = (caller) => caller.post('/partner/residents', RESIDENT, { encrypt });
const refused = (call, code) => expect(call).rejects.toMatchObject({ code });

const serve = (variables = {}) => project.serve('tsx server.ts', /Listening/, variables);

/** Changes a file for one test. */
function edit(name: string, right: string | RegExp, wrong: string) {
  const before = project.read(name);
  expect(before).toMatch(right);
  project.write(name, before.replace(right, wrong));
  onTestFinished(() => project.write(name, before));
}

async function serveForThisTest(variables = {}) {
  const server = await serve(variables);
  onTestFinished(server.stop);
  return server;
}

/** Every line that the section quotes is in the output. */
async function expectLines(heading: string, output: () => string) {
  for (const line of project.blocks('troubleshooting', heading, 'text').join('').split('\n')) {
    await expect.poll(output, { timeout: 10_000 }).toMatch(new RegExp(quoted(line)));
  }
}

describe("a caller's mistakes", () => {
  let server;
  beforeAll(async () => void (server = await serve()));
  afterAll(() => server.stop());

  test('a wrong secret, key id or public key', async () => {
    await refused(add(api(partner({ secret: OTHER_KEY }))), 'SIGNATURE_INVALID');
    await refused(add(api(partner({ keyId: 'other' }))), 'SIGNATURE_INVALID');
    await refused(add(api(web(sm2.generateKeyPair().publicKey))), 'SIGNATURE_INVALID');
    await expectLines('401 SIGNATURE_INVALID', server.output);
  });

  test('a slow clock, and a request that is sent twice', async () => {
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() - 3_600_000);
    const caller = api();
    const prepare = () => caller.prepare('POST', '/partner/residents', { body: RESIDENT, encrypt });
    const stale = prepare();
    clock.mockRestore();
    await refused(caller.send(stale), 'REQUEST_STALE');
    const fresh = prepare();
    await caller.send(fresh);
    await refused(caller.send(fresh), 'REQUEST_REPLAYED');
    await expectLines('401 REQUEST_STALE, or 409 REQUEST_REPLAYED', server.output);
  });

  test('a field that is not encrypted', async () => {
    const call = api().post('/partner/residents', RESIDENT, { encrypt: ['idCard'] });
    const { body } = await call.catch((error) => error);
    await expectLines('400 NOT_CIPHERTEXT', () => JSON.stringify(body));
  });

  test("another client's token, and another server's", async () => {
    const [owner, other] = [api(web()), api(web())];
    const { token } = await owner.login(MANAGER);
    other.setTokens({ token });
    await refused(other.get('/auth/me'), 'TOKEN_BINDING_FAILED');
    const before = server.output();
    await server.stop();
    server = await serve({ JWT_SECRET: OTHER_KEY.repeat(2) });
    await refused(owner.get('/auth/me'), 'TOKEN_INVALID');
    await expectLines('401 right after a login', () => before + server.output());
  });
});

describe("the server's mistakes", () => {
  test('keys that are not loaded, or saved as UTF-16', async () => {
    const start = 'env -u SM4_KEY -u SM2_PRIVATE_KEY -u JWT_SECRET tsx';
    const { stderr } = await project.bash(`${start} scheme.ts
      iconv -f UTF-8 -t UTF-16 .env > windows.env; ${start} --env-file=windows.env scheme.ts`);
    await expectLines('The server does not start', () => stderr);
  });

  test("classic with another key than the peer's, or another digest", async () => {
    const signedScheme = project.read('scheme.ts');
    onTestFinished(() => project.write('scheme.ts', signedScheme));
    project.save('existing-app', (heading) => heading === OTHER_FORMAT);
    const server = await serveForThisTest();
    await refused(api(client.classic({ key: OTHER_KEY })).login(MANAGER), 'INTEGRITY_FAILED');
    const wrongDigest = (url, init) =>
      fetch(url, { ...init, headers: { ...init.headers, md5: OTHER_KEY } });
    const caller = api(client.classic({ key: project.keys().SM4_KEY }), { fetch: wrongDigest });
    await refused(caller.login(MANAGER), 'INTEGRITY_FAILED');
    await expectLines('400 INTEGRITY_FAILED', server.output);
  });

  test('no body parser', async () => {
    edit('server.ts', '.use(bodyParser())', '');
    const server = await serveForThisTest();
    await refused(add(api()), 'UNSUPPORTED_MEDIA_TYPE');
    await expectLines('415 UNSUPPORTED_MEDIA_TYPE', server.output);
  });

  test('a forgotten mark or wrapper, and an object that is not declared', async () => {
    edit('routes.ts', / plainResponse\(.*\),([^]*)shape\(\{ rows: \[Resident\] \}\)/, '$1Resident');
    edit('residents.ts', 'return row;', 'return { ...row, name: { given: row.name } };');
    const server = await serveForThisTest();
    await refused(api().get('/health'), 'PLAINTEXT_BLOCKED');
    await refused(add(api()), 'PLAINTEXT_BLOCKED');
    const caller = api();
    await caller.login(MANAGER);
    const search = { query: { phone: RESIDENT.phone }, encrypt: ['phone'] };
    await refused(caller.get('/residents', search), 'PLAINTEXT_BLOCKED');
    await expectLines('500 PLAINTEXT_BLOCKED', server.output);
  });

  test('the memory store in a cluster worker', async () => {
    project.write(
      'workers.ts',
      `import cluster from 'node:cluster';
      if (cluster.isPrimary) cluster.fork(); else await import('./server.js');`,
    );
    const server = await project.serve('tsx workers.ts');
    onTestFinished(server.stop);
    await expectLines('Users are logged out at random', server.output);
  });

  test('a vault key that is gone or wrong, and a row that is not sealed', async () => {
    project.write(
      'open.ts',
      `import { createVault } from 'koa-field-crypt';
      const table = (id, secret) =>
        createVault({ keys: [{ id, secret }] }).table('residents', { columns: { idCard: {} } });
      const [plain, key] = [{ idCard: 'sample' }, process.env.SM4_KEY];
      const row = await table('k1', key).seal(plain);
      await table('k2', key).open(row).catch(({ stack }) => console.log(stack));
      await table('k1', '${OTHER_KEY}').open(row).catch(({ stack }) => console.log(stack));
      await table('k1', key).open(plain).catch(({ stack }) => console.log(stack));`,
    );
    const { stdout } = await project.bash('tsx open.ts');
    await expectLines('500 VAULT_KEY_MISSING or VAULT_VALUE_INVALID', () => stdout);
  });

  test('Redis out of reach', async () => {
    project.save('production', (heading) => heading === 'Share state in Redis');
    const redis = await startRedis();
    onTestFinished(redis.close);
    const withoutRedis = await serveForThisTest({ REDIS_URL: redis.url });
    await redis.stop();
    const stripPrefix = (url, init) => fetch(url.replace('/api', ''), init);
    const caller = api(partner(), { baseUrl: `${project.url}/api`, fetch: stripPrefix });
    await refused(add(caller), 'STORE_UNAVAILABLE');
    await expectLines('503 STORE_UNAVAILABLE', withoutRedis.output);
  });
});

test('no quoted line went untried', () => expect(project.unused('troubleshooting')).toEqual([]));
