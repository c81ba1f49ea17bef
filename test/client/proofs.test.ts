// Step-up, changes of password, providers and a failed logout, through the client.
import { describe, expect, it, vi } from 'vitest';
import { createClient } from '../../src/client/index.js';
import { fieldCrypto, FieldCryptError, memoryStore } from '../../src/index.js';
import { HOUR, MINUTE, PASSWORD, travel } from '../auth/app.js';
import { totpNow } from '../auth/factor-contract.js';
import { NEW, proofApp } from '../auth/proofs/app.js';
import { ANN, PAIRS } from './app.js';

async function start(pair, options = {}) {
  const before = [fieldCrypto({ scheme: PAIRS[pair].server({}), exact: true })];
  const app = await proofApp(options, { before });
  const exchanges: any[] = [];
  const onSessionEnd = vi.fn();
  const api = createClient({
    baseUrl: app.url,
    scheme: PAIRS[pair].client(),
    onExchange: (exchange) => exchanges.push(exchange),
    onSessionEnd,
  });
  return { ...app, api, exchanges, onSessionEnd };
}

const refusal = (code, body = {}) => ({ code, body });

describe.each(['classic', 'gson', 'shared', 'sm2'])('under %s', (pair) => {
  it('confirms by password and by code, with neither in clear', async () => {
    const { api, users, exchanges } = await start(pair);
    await api.login(ANN);
    travel(5 * MINUTE);
    await expect(api.get('/reveal')).rejects.toMatchObject(
      refusal('CONFIRMATION_REQUIRED', { factors: [] }),
    );
    await expect(api.confirm({ password: 'mistyped' })).rejects.toMatchObject(
      refusal('BAD_CREDENTIALS'),
    );
    expect(await api.confirm({ password: PASSWORD })).toBeNull();
    expect(await api.get('/reveal')).toBe('whole');

    const factors = (users.rows[0].secondFactors = ['totp', 'pin']);
    travel(HOUR);
    // The token has expired by now, so this call refreshes it.
    expect(await api.confirm({ factor: 'pin' })).toEqual({ hint: 'five letters' });
    await expect(api.get('/reveal')).rejects.toMatchObject({ body: { factors } });
    const code = totpNow();
    await api.confirm({ factor: 'totp', code });
    expect(await api.get('/reveal')).toBe('whole');
    expect(JSON.stringify(exchanges)).not.toMatch(new RegExp(`mistyped|${PASSWORD}|"${code}`));
  });

  it('goes from PASSWORD_EXPIRED through the change to a session', async () => {
    const { api, users, exchanges } = await start(pair, { passwordRules: { maxAge: HOUR } });
    users.rows[0].secondFactors = ['pin'];
    const newPassword = '新的密码 + "𠮷" & <1>';
    await expect(api.login(ANN)).rejects.toMatchObject(refusal('PASSWORD_EXPIRED'));
    const change = (more) => api.changePassword({ ...ANN, newPassword, ...more });
    await expect(change({ newPassword: 'tiny' })).rejects.toMatchObject({
      body: { rules: ['minLength'] },
    });
    await expect(change({})).rejects.toMatchObject(
      refusal('SECOND_FACTOR_REQUIRED', { factors: ['pin'] }),
    );
    expect(await change({ factor: 'pin' })).toEqual({ hint: 'five letters' });
    expect([await change({ factor: 'pin', code: 'right' }), api.loggedIn]).toEqual([null, false]);

    await expect(api.login({ ...ANN, password: newPassword })).rejects.toThrow(/second factor/);
    await api.secondFactor!.verify('pin', 'right');
    await api.changePassword({
      password: newPassword,
      newPassword: NEW,
      factor: 'pin',
      code: 'right',
    });
    expect(await api.get('/reveal')).toBe('whole');
    expect(JSON.stringify(exchanges)).not.toMatch(new RegExp(`新的密码|tiny|right|${NEW}`));
  });

  it('logs in through a provider, with or without a second factor', async () => {
    const verify = ({ input }) => users.byLogin(input.grant.replace('grant-of-', ''));
    const providers = { sso: { secretFields: ['grant'], verify } };
    const { api, users, exchanges }: any = await start(pair, { providers });
    users.rows[1].secondFactors = ['pin'];
    const logIn = (grant) => api.loginWith('sso', { grant }, { encrypt: ['grant'] });
    const whoIs = async () => (await api.get('/auth/me')).data.username;
    await logIn('grant-of-ann');
    expect(await whoIs()).toBe('ann');
    await expect(logIn('grant-of-bob')).rejects.toMatchObject(refusal('SECOND_FACTOR_REQUIRED'));
    await api.secondFactor.verify('pin', 'right');
    expect(await whoIs()).toBe('bob');
    expect(JSON.stringify(exchanges)).not.toContain('grant-of');
  });
});

it('sends nothing to a provider until its secrets are named', async () => {
  const { api, exchanges }: any = await start('shared');
  for (const options of [undefined, {}, { encrypt: 'grant' }]) {
    await expect(api.loginWith('sso', { grant: 'x' }, options)).rejects.toThrow(/encrypt/);
  }
  expect(exchanges).toEqual([]);
});

describe.each(['classic', 'sm2'])('a logout that gets a 503 under %s', (pair) => {
  async function duringOutage() {
    const store = memoryStore();
    const app = await start(pair, { store });
    await app.api.login(ANN);
    const outage = vi
      .spyOn(store, 'getMany')
      .mockRejectedValue(new FieldCryptError('STORE_UNAVAILABLE'));
    return { ...app, outage };
  }

  it('can be tried again', async () => {
    const { api, auth, outage, onSessionEnd } = await duringOutage();
    await expect(api.logout()).rejects.toMatchObject({ status: 503 });
    expect([api.loggedIn, onSessionEnd.mock.calls]).toEqual([true, []]);
    outage.mockRestore();
    await api.logout();
    expect([api.loggedIn, await auth.sessions(1), onSessionEnd.mock.calls.length]).toEqual([
      false,
      [],
      1,
    ]);
  });

  it('forgets the tokens all the same with `force`', async () => {
    const { api, onSessionEnd } = await duringOutage();
    await api.logout({ force: true });
    expect([api.loggedIn, onSessionEnd.mock.calls.length]).toEqual([false, 1]);
  });
});
