import { expect, test } from 'vitest';
import {
  beginEnrolment,
  codeOf,
  confirmEnrolment,
  enrol,
  holderOf,
  outcome,
  PASSWORD,
  recoveryCodesOf,
  search,
  userId,
} from './harness.js';
import { dumpOf } from './released-data.js';

export function authenticatorSuite(start) {
  test('a login needs a code once the user has confirmed a secret, which is stored sealed', async () => {
    const registry = await start();
    const password = registry.passwords.clerk;
    const clerk = await registry.logIn('clerk');
    expect(await outcome(confirmEnrolment(clerk, '123456'))).toBe('404 NOT_FOUND');
    expect(await outcome(beginEnrolment(clerk, 'wrong'))).toContain('BAD_CREDENTIALS');
    const abandoned = await beginEnrolment(clerk, password);
    const { secret } = await beginEnrolment(clerk, password);
    expect(await outcome(confirmEnrolment(clerk, codeOf(abandoned.secret)))).toBe(
      '400 VALIDATION_FAILED code',
    );
    const elsewhere = await registry.logIn('clerk');

    const firstCode = codeOf(secret);
    await confirmEnrolment(clerk, firstCode);
    expect(await outcome(registry.logIn('clerk', password, {}, firstCode))).toBe(
      '401 CODE_INVALID',
    );
    expect(await outcome(search(elsewhere))).toBe('401 SESSION_KICKED');
    expect(await outcome(beginEnrolment(clerk, password))).toBe('409 AUTHENTICATOR_IN_USE');
    expect(await outcome(registry.logIn('clerk'))).toBe('401 SECOND_FACTOR_REQUIRED');
    const code = codeOf(secret, 1);
    expect((await search(await registry.logIn('clerk', password, {}, code))).total).toBe(24);
    expect(await outcome(registry.logIn('clerk', password, {}, code))).toBe('401 CODE_INVALID');
    await registry.stop();
    expect(await dumpOf(registry.variables)).not.toContain(secret);
  });

  test('a recovery code works once, until new ones are made or the authenticator is reset', async () => {
    const registry = await start();
    const [admin, clerk] = [await registry.logIn('admin'), await registry.logIn('clerk')];
    const logIn = (code) => outcome(registry.logIn('clerk', undefined, {}, code));
    expect(await outcome(recoveryCodesOf(clerk))).toBe('404 NOT_FOUND');
    await enrol(clerk, registry.passwords.clerk);
    const [old, codes] = [await recoveryCodesOf(clerk), await recoveryCodesOf(clerk)];
    expect((await Promise.all([logIn(codes[0]), logIn(codes[0])])).sort()).toEqual([
      '401 CODE_INVALID',
      'ok',
    ]);
    expect(await logIn(old[1])).toBe('401 CODE_INVALID');

    await admin.delete(`/users/${await userId(admin, 'clerk')}/authenticator`);
    await enrol(await registry.logIn('clerk'), registry.passwords.clerk, 1);
    expect(await logIn(codes[1])).toBe('401 CODE_INVALID');
  });

  test('five wrong codes lock an enrolment', async () => {
    const registry = await start();
    const clerk = await registry.logIn('clerk');
    const { secret } = await beginEnrolment(clerk, registry.passwords.clerk);
    for (let guess = 0; guess < 5; guess++)
      await outcome(confirmEnrolment(clerk, codeOf(secret, 10)));
    expect(await outcome(confirmEnrolment(clerk, codeOf(secret)))).toBe('429 LOGIN_LOCKED');
  });

  test('only someone who may manage a user resets their authenticator', async () => {
    const registry = await start();
    const [admin, clerk] = [await registry.logIn('admin'), await registry.logIn('clerk')];
    const helper = await holderOf(registry, admin, 'helper', ['user:view', 'user:manage']);
    await enrol(clerk, registry.passwords.clerk);
    const path = `/users/${await userId(admin, 'clerk')}/authenticator`;
    for (const api of [clerk, helper])
      expect(await outcome(api.delete(path))).toBe('403 FORBIDDEN');
    await admin.put(
      path.replace('authenticator', 'password'),
      { password: PASSWORD },
      { encrypt: ['password'] },
    );
    expect(await outcome(registry.logIn('clerk', PASSWORD))).toBe('401 SECOND_FACTOR_REQUIRED');

    await admin.delete(path);
    expect(await outcome(registry.logIn('clerk', PASSWORD))).toBe('ok');
  });
}
