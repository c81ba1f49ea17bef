// Runs the code of passwords.md, second-factor.md and client.md as it stands there.
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import { URI } from 'otpauth';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { createClient } from '../../../src/client/index.js';
import * as library from '../../../src/index.js';
import { HOUR, MINUTE, PASSWORD, SECRET, times, travel, userTable } from '../../auth/app.js';
import { ANN, PAIRS } from '../../client/app.js';
import { startPostgres } from '../../support/databases.js';
import { examples } from '../../support/doc-examples.js';
import { serve } from '../../support/serve.js';

const AsyncFunction: any = (async () => {}).constructor;

/** Runs the page's block that holds `text`, and gives its `auth` if it makes one. */
function run(page, text, scope) {
  const code = examples(page, 'js').find((block) => block.includes(text))!;
  const body = `${code.replace(/^import .*$/gm, '')}; return typeof auth === 'object' && auth;`;
  return new AsyncFunction(...Object.keys(scope), body)(...Object.values(scope));
}

async function served(page, text, given, more = {}) {
  const router = new Router();
  const createAuth = (options) =>
    library.createAuth({ ...options, passwords: { cost: 4 }, ...more });
  const auth = await run(page, text, { ...library, createAuth, router, secret: SECRET, ...given });
  const { url } = await serve([
    library.errorResponses(),
    bodyParser(),
    library.fieldCrypto({ scheme: PAIRS.shared.server({}), exact: true }),
    auth.authenticate(),
    router.routes(),
  ]);
  return { auth, router, api: createClient({ baseUrl: url, scheme: PAIRS.shared.client() }) };
}

it.each([[[]], [['sms']], [['token']]])(
  'second-factor.md confirms a user with the factors %j',
  async (factors) => {
    const users = userTable();
    const startExport = vi.fn((ctx) => (ctx.status = 204));
    const sms = { challenge: vi.fn(), verify: ({ code }) => code === '000000' };
    const given = { users, startExport };
    const { api } = await served('second-factor.md', 'startExport', given, {
      secondFactors: { sms, token: { verify: sms.verify } },
    });
    await api.login(ANN);
    users.rows[0].secondFactors = factors;
    travel(5 * MINUTE);
    const ask = vi.fn((factor) => (factor ? '000000' : PASSWORD));
    await run('second-factor.md', 'api.confirm', { api, ask });
    const calls = [ask, startExport, sms.challenge].map(({ mock }) => mock.calls.length);
    expect(calls).toEqual([1, 1, Number(factors[0] === 'sms')]);
  },
);

it('second-factor.md enrols a user, who then needs a new code', async () => {
  class NewSecret {
    @library.EncryptField() uri!: string;
  }
  class FirstCode {
    @library.EncryptField() code!: string;
  }
  const [users, totpSecrets] = [userTable(), new Map()];
  const totp = library.totpCodes({ secretOf: (id) => totpSecrets.get(id) });
  const { auth, api, router } = await served('second-factor.md', 'secretOf', {
    users,
    totpSecrets,
  });
  router.use(auth.routes().routes());
  await run('second-factor.md', 'checkEnrolment', {
    ...{ ...library, auth, router, totp, totpSecrets, NewSecret, FirstCode },
    pendingSecrets: new Map(),
    setSecondFactors: (_, names) => (users.rows[0].secondFactors = names),
  });
  await api.login(ANN);
  const { uri } = await api.post<NewSecret>('/totp/start', {}, { decrypt: NewSecret });
  const confirm = (code) => api.post('/totp/confirm', { code }, { encrypt: FirstCode });
  const code = URI.parse(uri).generate();
  await expect(confirm('12345')).rejects.toMatchObject({ code: 'CODE_INVALID' });
  await confirm(code);
  await expect(api.login(ANN)).rejects.toMatchObject({ code: 'SECOND_FACTOR_REQUIRED' });
  const step = api.secondFactor!;
  await expect(step.verify('totp', code)).rejects.toMatchObject({ code: 'CODE_INVALID' });
  const next = URI.parse(uri).generate({ timestamp: Date.now() + 30_000 });
  expect(await step.verify('totp', next)).toHaveProperty('token');
});

it('client.md logs in by phone', async () => {
  const [users, send, phone] = [userTable(), vi.fn(), '10000000001'];
  const providers = { phone: library.phoneCodes({ byPhone: users.byLogin, send }) };
  const { api } = await served(
    'second-factor.md',
    'startExport',
    { users, startExport() {} },
    { providers },
  );
  await api.post('/auth/login/phone/challenge', { phone });
  await run('client.md', 'loginWith', { api, phone, code: send.mock.calls[0][1] });
  expect(await api.get('/auth/me')).toMatchObject({ data: { username: 'ann' } });
});

describe('passwords.md on PostgreSQL', () => {
  const [FIRST, SECOND] = ['First 第一 password', 'Second 第二 password'];
  let postgres, db;

  beforeAll(async () => {
    postgres = await startPostgres();
    db = new pg.Pool({ connectionString: await postgres.createDatabase() });
  });
  afterAll(async () => {
    await db?.end();
    await postgres?.close();
  });

  async function instance() {
    const find = async (column, value) => {
      const sql = `SELECT id, username, password_hash AS "passwordHash",
        password_changed_at AS "passwordChangedAt", previous_hashes AS "previousHashes"
        FROM users WHERE ${column} = $1`;
      return (await db.query(sql, [value])).rows[0];
    };
    const lookUps = { byLogin: (login) => find('username', login), byId: (id) => find('id', id) };
    return served('passwords.md', 'passwordRules', { db, ...lookUps });
  }

  async function createUser(time = 'timestamptz', list = 'jsonb') {
    await db.query(`DROP TABLE IF EXISTS users;
      CREATE TABLE users (id int, username text, password_hash text,
        password_changed_at ${time}, previous_hashes ${list});
      INSERT INTO users (id, username) VALUES (1, 'ann')`);
  }

  it.each([
    ['timestamptz', 'jsonb'],
    ['text', 'text'],
  ])('sets, expires and changes a password, in columns of %s and %s', async (time, list) => {
    await createUser(time, list);
    const { auth, api } = await instance();
    await auth.setPassword(1, FIRST);
    travel(89 * 24 * HOUR);
    await api.login({ username: 'ann', password: FIRST });
    await api.logout();
    travel(24 * HOUR);
    const scope = { api, username: 'ann', password: FIRST, newPassword: SECOND };
    await run('client.md', 'PASSWORD_EXPIRED', scope);
    const back = api.changePassword({ password: SECOND, newPassword: FIRST });
    await expect(back).rejects.toMatchObject({ body: { rules: ['history'] } });
  });

  it('leaves one winner of changes on four instances', async () => {
    await createUser();
    const instances = await times(4, instance);
    await instances[0].auth.setPassword(1, FIRST);
    const outcome = (call) =>
      call.then(
        () => 'OK',
        ({ code }) => code,
      );
    const changes = await times(4, (at) =>
      outcome(
        instances[at].api.changePassword({
          username: 'ann',
          password: FIRST,
          newPassword: SECOND + at,
        }),
      ),
    );
    expect([...changes].sort()).toEqual([...Array(3).fill('BAD_CREDENTIALS'), 'OK']);
    const logIn = (at) =>
      outcome(instances[at].api.login({ username: 'ann', password: SECOND + at }));
    expect(await times(4, logIn)).toEqual(changes);
  });
});
