import { createHook } from 'node:async_hooks';
import smCrypto from 'sm-crypto';
import { describe, expect, it, vi } from 'vitest';
import { passwordEncoder } from '../../src/auth/index.js';
import { bcryptHash } from '../../src/auth/passwords/slow-hashes.js';
import { md5 } from '../support/peers.js';
import { vectors } from '../support/vectors.js';
import { authApp, PASSWORD } from './app.js';

const LEGACY = { md5: 'md5', sm3: 'sm3', sm4: { sm4: 'KeyMustBe16Size.' }, sm3Pin: 'sm3-pin' };
const PBKDF2 = { hash: 'pbkdf2-sm3', iterations: 1000 } as const;
const [pin] = vectors('logins').passwords;

async function appWith(stored, passwords: any = {}) {
  const app = await authApp({ passwords: { ...(!passwords.hash && { cost: 4 }), ...passwords } });
  app.users.rows[0].passwordHash = stored;
  return { ...app, stored: () => app.users.rows[0].passwordHash };
}

describe.each<any>(vectors('logins').passwords)("Java's hashes of $password", (vector) => {
  const { password, bcrypt, ...hashes } = vector;

  it.each(['$2a$', '$2b$', '$2y$', '{bcrypt}$2a$'])('log in as %s, and stay', async (prefix) => {
    const { login, users } = await appWith(prefix + bcrypt.slice(4));
    expect((await login('ann', `${password}0`)).outcome).toBe('401 BAD_CREDENTIALS');
    expect((await login('ann', password)).status).toBe(200);
    expect(users.savePasswordHash).not.toHaveBeenCalled();
  });

  const weak = Object.entries<string>(hashes).flatMap(([kind, hash]) => [
    [`lower-case ${kind}`, hash.toLowerCase(), LEGACY[kind]],
    [`upper-case ${kind}`, hash.toUpperCase(), LEGACY[kind]],
    [`${kind} among others`, hash, Object.values(LEGACY)],
  ]);
  it.each([...weak, ['{noop}', `{noop}${password}`, []], ['plain text', password, 'noop']])(
    'log in as %s, and are upgraded',
    async (_, hash, legacy) => {
      const { login, users, stored } = await appWith(hash, { legacy });
      expect((await login('ann', `${password}0`)).outcome).toBe('401 BAD_CREDENTIALS');
      expect(stored()).toBe(hash);
      expect((await login('ann', password)).status).toBe(200);
      expect((await login('ann', password)).status).toBe(200);
      expect(users.savePasswordHash.mock.calls).toEqual([
        [1, expect.stringMatching(/^\$2b\$04\$.{53}$/), hash],
      ]);
    },
  );

  it('are no passwords themselves, and are not read without legacy', async () => {
    for (const [kind, hash] of Object.entries<string>(hashes)) {
      const { login } = await appWith(hash, { legacy: LEGACY[kind] });
      expect((await login('ann', hash)).status).toBe(401);
      expect(await passwordEncoder({ cost: 4 }).verify(password, hash)).toBe(false);
    }
  });
});

it.each([
  [null, 'null'],
  ['', ' '],
  ['{sha256}abc', '{sha256}abc'],
  ['$argon2id$abc', '$argon2id$abc'],
  [pin.bcrypt.slice(0, -1), pin.password],
  [pin.bcrypt, pin.bcrypt],
  ['{pbkdf2-sm3}1000$a$b', '{pbkdf2-sm3}1000$a$b'],
])('a stored %j is not taken for plain text', async (stored, password) => {
  const { login } = await appWith(stored, { legacy: 'noop' });
  expect((await login('ann', password)).outcome).toBe('401 BAD_CREDENTIALS');
});

describe('new hashes', () => {
  it('are salted bcrypt of cost 10 by default', async () => {
    const { hash } = passwordEncoder();
    const [first, second] = await Promise.all([hash(PASSWORD), hash(PASSWORD)]);
    expect(first).toMatch(/^\$2b\$10\$.{53}$/);
    expect(second).not.toBe(first);
  });

  it('refuse a password of over 72 bytes, and never cut one', async () => {
    const { hash } = passwordEncoder({ cost: 4 });
    const longest = '密'.repeat(24);
    await expect(hash(`${longest}a`)).rejects.toMatchObject({ code: 'PASSWORD_TOO_LONG' });
    const { login } = await appWith(await hash(longest));
    expect((await login('ann', `${longest}a`)).status).toBe(401);
    expect((await login('ann', longest)).status).toBe(200);
  });

  it.each(['', 'a\0b', undefined, 5, { $ne: 1 }])('refuse the password %j', async (password) => {
    const encoder = passwordEncoder({ cost: 4 });
    await expect(encoder.hash(password as any)).rejects.toMatchObject({ status: 400 });
    expect(await encoder.verify(password as any, `{noop}${password}`)).toBe(false);
  });

  it('as PBKDF2 equal RFC 8018 over the HMAC-SM3 of sm-crypto', async () => {
    const password = '密码Pa55😃';
    const [, rounds, salt, key] = (await passwordEncoder(PBKDF2).hash(password)).split(/[}$]/);
    const hmacKey = Buffer.from(password).toString('hex');
    let block = Buffer.from([...Buffer.from(salt!, 'base64url'), 0, 0, 0, 1]);
    const sum = Buffer.alloc(32);
    for (let round = 0; round < 1000; round++) {
      block = Buffer.from((smCrypto as any).sm3([...block], { key: hmacKey }), 'hex');
      block.forEach((byte, at) => (sum[at]! ^= byte));
    }
    expect([rounds, key]).toEqual(['1000', sum.toString('base64url')]);
  });

  it.each([
    [{ cost: 4 }, 'bcrypt:EncryptAsyncWorker'],
    [PBKDF2, 'PBKDF2REQUEST'],
  ])('are made and checked on the thread pool: %j', async (options, job) => {
    const { hash, verify } = passwordEncoder(options);
    const types = new Map();
    const finished: string[] = [];
    // Only work that left the event loop comes back through a callback.
    const hook = createHook({
      init: (id, type) => void types.set(id, type),
      before: (id) => void finished.push(types.get(id)),
    }).enable();
    await verify(PASSWORD, await hash(PASSWORD)).finally(() => hook.disable());
    expect(finished.filter((type) => type === job)).toHaveLength(2);
  });
});

describe('an upgrade', () => {
  it.each([
    ['a lower cost', { cost: 4 }, { cost: 5 }, /^\$2b\$05\$/],
    ['bcrypt', { cost: 4 }, PBKDF2, /^\{pbkdf2-sm3\}1000\$/],
    ['fewer iterations', PBKDF2, { ...PBKDF2, iterations: 1001 }, /^\{pbkdf2-sm3\}1001\$/],
    ['PBKDF2', PBKDF2, { cost: 4 }, /^\$2b\$04\$/],
  ])('replaces %s', async (_, before, now, pattern) => {
    const { login, stored } = await appWith(await passwordEncoder(before).hash(PASSWORD), now);
    expect((await login()).status).toBe(200);
    expect(stored()).toMatch(pattern);
    expect([(await login('ann', 'wrong')).status, (await login()).status]).toEqual([401, 200]);
  });

  it('that fails is reported, and the login stands', async () => {
    const { login, users, errors } = await appWith(md5(PASSWORD), { legacy: 'md5' });
    users.savePasswordHash.mockRejectedValue(new Error('read-only'));
    expect((await login()).status).toBe(200);
    expect(errors).toMatchObject([{ message: 'read-only' }]);
  });

  it('leaves a password that is too long for bcrypt as it is', async () => {
    const long = 'x'.repeat(73);
    const { login, stored, errors } = await appWith(md5(long), { legacy: 'md5' });
    expect((await login('ann', long)).status).toBe(200);
    expect([stored(), errors]).toEqual([md5(long), []]);
  });

  it('does not undo a password change that came during the login', async () => {
    const { login, users, stored, auth } = await appWith(md5(PASSWORD), { legacy: 'md5' });
    users.byLogin.mockImplementationOnce(async () => {
      const before = { ...users.rows[0] };
      users.rows[0].passwordHash = '{noop}changed';
      return before;
    });
    expect((await login()).outcome).toBe('401 BAD_CREDENTIALS');
    expect([stored(), await auth.sessions(1)]).toEqual(['{noop}changed', []]);
  });
});

it('a refusal costs one slow hash, whether the user is unknown or has a weak hash or none', async () => {
  const { login, users } = await authApp({ passwords: { cost: 4, legacy: 'md5' } });
  users.rows.push(
    { id: 3, username: 'weak', passwordHash: md5(PASSWORD) },
    { id: 4, username: 'none' },
    { id: 5, username: 'odd', passwordHash: '{argon2}x' },
  );
  const spies = [vi.spyOn(bcryptHash, 'hash'), vi.spyOn(bcryptHash, 'verify')];
  const answers = new Set();
  for (const name of ['ann', 'nobody', 'weak', 'none', 'odd']) {
    const { status, text, headers } = await login(name, 'wrong');
    answers.add(JSON.stringify([status, text, [...headers.keys()]]));
    expect(
      spies.flatMap((spy) => spy.mock.calls as any[]),
      name,
    ).toHaveLength(1);
    for (const spy of spies) spy.mockClear();
  }
  for (const spy of spies) spy.mockRestore();
  expect(answers.size).toBe(1);
});

it("takes the host's own encoder, and only its `true`", async () => {
  const verify = vi.fn(async (password) => (password === 'own' ? true : 'no'));
  const { login } = await authApp({ passwords: { hash: async () => '', verify } });
  expect([(await login('ann', 'own')).status, (await login()).status]).toEqual([200, 401]);
});
