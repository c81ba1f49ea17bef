// Follows stored-fields.md and production.md in order, with PostgreSQL, Redis and nginx.
import { once } from 'node:events';
import { readFileSync, symlinkSync } from 'node:fs';
import { request as plainRequest } from 'node:http';
import { request } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createClient, signed } from '../../../src/client/index.js';
import { launchChromium } from '../../support/chromium.js';
import { startPostgres } from '../../support/databases.js';
import { installOrms } from '../../support/orms.js';
import { ROOT } from '../../support/processes.js';
import { startRedis } from '../../support/redis.js';
import { type GuideProject, projectWithLogins, searchOnPage } from './project.js';

const ID_CARD = '00000019900101000X';
const MANAGER = { username: 'manager', password: 'sample-password' };
const MOVING_IN = 'Encrypt a table that has data';

let project: GuideProject;
let postgres, redis;

const sql = (statement: string) => project.bash(`psql "$DATABASE_URL" -At -c '${statement}'`);
const webScheme = (keyId = 'web', variable = 'SM2_PUBLIC_KEY') =>
  signed({ keyId, serverPublicKey: project.keys()[variable] });

async function idCardsOf(api, phone: string) {
  const fields = { encrypt: ['phone'], decrypt: ['rows[].idCard'] };
  const { rows } = await api.get('/residents', { query: { phone }, ...fields });
  return rows.map((row) => row.idCard);
}

beforeAll(async () => {
  project = await projectWithLogins();
  postgres = await startPostgres();
  project.addToEnv('DATABASE_URL', await postgres.createDatabase());
});

afterAll(async () => {
  await project.close();
  await redis?.close();
  await postgres?.close();
});

describe('encrypt stored fields', () => {
  const commands = (heading) => project.blocks('stored-fields', heading, 'sh')[0];

  test('new rows are sealed, old ones move in, and both are found', async () => {
    const { modules } = await installOrms();
    symlinkSync(join(modules, 'typeorm'), join(project.cwd, 'node_modules/typeorm'));
    project.save('stored-fields');
    await project.follow(commands('Make the keys'));
    await project.follow(commands('Declare the table'));
    const server = await project.serve('npx tsx server.ts');
    onTestFinished(server.stop);
    await project.follow(commands('Write, read and search'));

    await sql(
      `insert into residents values (gen_random_uuid(), $$Old$$, $$${ID_CARD}$$, 10000000009)`,
    );
    const withoutLegacy = project.read('database.ts');
    project.patch('database.ts', project.blocks('stored-fields', MOVING_IN, 'diff')[0]);
    await project.follow(commands(MOVING_IN));
    project.write('database.ts', withoutLegacy);

    expect((await sql('table residents')).stdout).toMatch(/^(.*\|fv1\.k1\..*\|fv1\.k1\..*\n){2}$/);
    const api = createClient({ baseUrl: project.url, scheme: webScheme() });
    await api.login(MANAGER);
    expect(await idCardsOf(api, '10000000001')).toEqual([ID_CARD]);
    expect(await idCardsOf(api, '10000000009')).toEqual([ID_CARD]);
  });
});

describe('go to production', () => {
  const blocks = (heading, language) => project.blocks('production', heading, language);
  const servers: any[] = [];
  let origin: string, certificate: string;

  /** `fetch` that trusts this test's certificate. */
  function overTls(url: string, { method, headers, body }: any = {}) {
    return new Promise<Response>((resolve, reject) => {
      const options = { method, headers, ca: readFileSync(certificate) };
      request(url, options, async (answer) => {
        const head = { status: answer.statusCode, headers: answer.headers as any };
        resolve(new Response(await buffer(answer), head));
      })
        .on('error', reject)
        .end(body);
    });
  }

  const client = (scheme = webScheme()) =>
    createClient({ baseUrl: `${origin}/api`, scheme, fetch: overTls });

  async function deploy(at: number) {
    await servers[at]?.stop();
    servers[at] = await project.serve(blocks('Run behind nginx', 'sh')[1].split('\n')[at]);
  }

  beforeAll(async () => {
    redis = await startRedis(blocks('Share state in Redis', 'ini'));
    project.addToEnv('REDIS_URL', redis.url);
    project.save('calling');
    project.save('production');
    project.write('web/.env', `VITE_SM2_PUBLIC_KEY=${project.keys().SM2_PUBLIC_KEY}`);
    await project.follow(blocks('Run behind nginx', 'sh')[0]);
    await Promise.all([0, 1].map(deploy));

    origin = `https://127.0.0.1:${project.ports[443]}`;
    certificate = join(project.cwd, 'tls/cert.pem');
    await project.follow(`mkdir tls; openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test \
      -addext subjectAltName=IP:127.0.0.1 -keyout tls/key.pem -out tls/cert.pem`);
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
    project.write(
      'nginx.conf',
      `${process.getuid!() === 0 ? 'user root;' : ''}
      daemon off; pid nginx.pid; error_log stderr notice; events {}
      http {
        access_log off;
        types { text/html html; text/javascript js; }
        ${temporary.map((name) => `${name}_temp_path ${name};`).join(' ')}
        ${blocks('Run behind nginx', 'nginx')[0]}
      }`,
    );
    await project.serve('nginx -p "$PWD" -c nginx.conf', /start worker process/);
  });

  test('a signed request passes nginx', () =>
    project.follow(blocks('Run behind nginx', 'sh')[2], { NODE_EXTRA_CA_CERTS: certificate }));

  test('the built page logs in and searches', async () => {
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ ignoreHTTPSErrors: true });
    await page.goto(origin);
    const shown = await searchOnPage(page, 'manager', 'sample-password', '10000000001');
    expect(shown).toBe(`Sample ${ID_CARD}`);
  });

  test('both processes know a login, and a used nonce', async () => {
    const api = client();
    await api.login(MANAGER);
    const { headers } = api.prepare('GET', '/auth/me');
    const statusAt = async (port, sent) =>
      (await fetch(`http://127.0.0.1:${project.ports[port]}/auth/me`, { headers: sent })).status;
    expect(await statusAt(3000, headers)).toBe(200);
    expect(await statusAt(3001, headers)).toBe(409);
    expect(await statusAt(3001, api.prepare('GET', '/auth/me').headers)).toBe(200);
  });

  test('every key rotates under a user who stays logged in', async () => {
    const api = client();
    await api.login(MANAGER);
    await project.follow(blocks('Rotate the keys', 'sh')[0]);
    const files = ['scheme.ts', 'auth.ts', 'vault.ts'];
    const headings = ['The keys on the wire', 'The token secret', "The vault's keys"];
    files.forEach((name, at) => project.patch(name, blocks(headings[at], 'diff')[0]));
    const edit = (pattern: RegExp, replacement: string) => {
      for (const name of files) {
        project.write(name, project.read(name).replace(pattern, replacement));
      }
    };
    const oldThenNew = /^(.*env\.(?!NEW_).*\n)(.*env\.NEW_.*\n)/gm;
    const newThenOld = /^(.*env\.NEW_.*\n)(.*env\.(?!NEW_).*\n)/gm;

    /** One process at a time. Two calls reach both, as nginx takes turns. */
    async function rollOut(caller) {
      await project.follow(`esbuild ${files.join(' ')} --outdir=dist`);
      for (const at of [0, 1]) {
        await deploy(at);
        for (const phone of ['10000000001', '10000000009']) {
          expect(await idCardsOf(caller, phone)).toEqual([ID_CARD]);
        }
      }
    }

    await project.compile();
    await rollOut(api);
    edit(oldThenNew, '$2$1');
    await rollOut(api);
    await api.refresh();
    expect(await idCardsOf(api, '10000000001')).toEqual([ID_CARD]);
    await project.follow(project.blocks('stored-fields', MOVING_IN, 'sh')[0]);
    expect((await sql('table residents')).stdout).toMatch(/^(.*\|fv1\.k2\..*\|fv1\.k2\..*\n){2}$/);

    const newPage = client(webScheme('web-2', 'NEW_SM2_PUBLIC_KEY'));
    await newPage.login(MANAGER);
    edit(newThenOld, '$1');
    expect(files.map(project.read).join('')).not.toMatch(/env\.(SM2|JWT|VAULT)_/);
    await rollOut(newPage);
    await expect(api.get('/health')).rejects.toMatchObject({ code: 'SIGNATURE_INVALID' });
  });

  test('logins are limited across processes, whatever address or spelling is sent', async () => {
    await project.follow('redis-cli -u "$REDIS_URL" flushall');
    const answers: Response[] = [];
    for (let at = 0; at < 22; at++) {
      const headers = { 'X-Forwarded-For': `192.0.2.${at}` };
      const path = ['auth/login', 'AUTH/login', '%61uth/login'][at % 3];
      answers.push(await overTls(`${origin}/api/${path}`, { method: 'POST', headers }));
    }
    expect(answers.map(({ status }) => status)).toEqual([...Array(20).fill(401), 429, 429]);
    expect(Number(answers[21].headers.get('Retry-After'))).toBeGreaterThan(0);
    expect((await overTls(`${origin}/api/health`)).status).toBe(200);
  });

  test("the limiter counts in Redis as the guide's ACL user", async () => {
    const [store] = /(?<=^user shop ).*/m.exec(readFileSync(join(ROOT, 'docs/stores.md'), 'utf8'))!;
    const guide = readFileSync(join(ROOT, 'docs/guide/production.md'), 'utf8');
    const [limiter] = /(?<=also needs `)[^`]+/.exec(guide)!;
    const rule = `${store.replace('~shop:', '~residents:')} ${limiter}`.replace(/\S+/g, "'$&'");
    const cli = async (command) =>
      (await project.bash(`redis-cli -u "$REDIS_URL" ${command}`)).stdout;
    expect(await cli(`acl setuser shop ${rule}`)).toBe('OK\n');
    project.write(
      'limited.js',
      `import { setTimeout } from 'node:timers/promises';
      import { rateLimit } from './dist/rate-limit.js';
      const limit = rateLimit('acl', 1e6);
      setTimeout(60_000).then(() => process.exit());
      console.log('started');
      for (;;) await limit({ path: '/', ip: 'here' }, () => setTimeout(20));`,
    );
    const REDIS_URL = redis.url.replace('//', '//shop:your-password@');
    onTestFinished((await project.serve('node limited.js', /started/, { REDIS_URL })).stop);
    const count = async () => Number(await cli('get residents:rate:acl:here'));
    await expect.poll(count, { timeout: 20_000 }).toBeGreaterThan(2);
    expect(await cli('acl log')).not.toContain('shop');
  });

  test('a process that is told to stop answers the request that it has begun', async () => {
    const port = project.ports[3000];
    const headers = { expect: '100-continue', 'content-type': 'application/json' };
    const begun = plainRequest(`http://127.0.0.1:${port}/auth/refresh`, {
      method: 'POST',
      headers,
      agent: false,
    });
    await once(begun, 'continue');
    const ended = once(servers[0].child, 'close');
    process.kill(-servers[0].child.pid, 'SIGTERM');
    // A new connection each time: one that is kept alive may outlast the listener.
    const isListening = () => {
      const socket = connect(port, '127.0.0.1');
      return once(socket, 'connect').then(
        () => Boolean(socket.destroy()),
        () => false,
      );
    };
    await expect.poll(isListening, { timeout: 20_000 }).toBe(false);
    const [answer] = await once(begun.end('{}'), 'response');
    expect(JSON.parse(String(await buffer(answer))).error).toBe('SIGNATURE_MISSING');
    expect(await ended).toEqual([0, null]);
    await deploy(0);
  });

  test('a stopped process is skipped, and used again as soon as it is back', async () => {
    const api = client(webScheme('web-2', 'NEW_SM2_PUBLIC_KEY'));
    async function expectService() {
      for (let at = 0; at < 4; at++) expect(await api.get('/health')).toEqual({ ok: true });
    }
    await servers[0].stop();
    await expectService();
    await deploy(0);
    await servers[1].stop();
    await expectService();
  });

  test.each([
    ['hangs', 'pause', 'resume'],
    ['is down', 'stop', 'start'],
  ])('while Redis %s, signed requests get 503, and then service resumes', async (_, end, mend) => {
    const api = client(webScheme('web-2', 'NEW_SM2_PUBLIC_KEY'));
    await redis[end]();
    await expect(api.get('/health')).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
    expect((await overTls(`${origin}/api/health`)).status).toBe(200);
    await redis[mend]();
    const health = () => api.get('/health').catch(({ code }) => code);
    await expect.poll(health, { timeout: 30_000, interval: 250 }).toEqual({ ok: true });
  });

  test('once Redis has hung, neither the store nor the limiter waits for it', async () => {
    project.write(
      'hung.js',
      `import { setImmediate, setTimeout } from 'node:timers/promises';
      import { rateLimit } from './dist/rate-limit.js';
      import { store } from './dist/redis.js';
      const limit = rateLimit('hung', 1e6);
      const request = () => limit({ path: '/', ip: 'here' }, () => store.get('a:1'));
      while (await request().catch(() => setTimeout(100, true)));
      console.log('connected');
      while (!(await request().catch(() => true))) await setTimeout(10);
      // The hang may have begun between the two, so that the limiter has yet to meet it.
      await request().catch(() => setTimeout(200));
      console.log(await Promise.race([request().catch(({ code }) => code), setImmediate('waits')]));
      process.exit();`,
    );
    const program = await project.serve('node hung.js', /connected/);
    redis.pause();
    onTestFinished(redis.resume);
    await once(program.child, 'close');
    expect(program.output()).toMatch(/^STORE_UNAVAILABLE$/m);
  });
});

test('no code block of these pages went untried', () => {
  expect(project.unused('stored-fields', 'production')).toEqual([]);
});
