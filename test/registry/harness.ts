import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient, signed } from 'koa-field-crypt/client';
import { TOTP } from 'otpauth';
import { expect, onTestFinished, vi } from 'vitest';
import { startRegistry } from '../../examples/registry/server/registry.js';
import { readSettings } from '../../examples/registry/server/settings.js';
import { NewResident, Resident, ResidentChange } from '../../examples/registry/shared/residents.js';
import { captchaImage } from '../../src/auth/login/captcha-image.js';

export const PASSWORD = 'a sample password';
/** For new users, whose name it must not contain. */
export const NEW_PASSWORD = 'yet another phrase';

/** A folder that lasts until the current test ends. */
export function tempFolder() {
  const path = mkdtempSync(join(tmpdir(), 'registry-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

function emptyPage() {
  const folder = join(tempFolder(), 'page');
  mkdirSync(folder);
  writeFileSync(join(folder, 'index.html'), '<!doctype html>');
  return folder;
}

/** The example must give the library no cause to warn. */
function failOnWarnings() {
  const warnings: string[] = [];
  const note = ({ code, message }: any) =>
    code?.startsWith('KOA_FIELD_CRYPT') && warnings.push(message);
  process.on('warning', note);
  onTestFinished(() => {
    process.off('warning', note);
    expect(warnings).toEqual([]);
  });
}

/** Runs the registry in this process until the current test ends. */
export async function runRegistry(variables = {}, pageDir = emptyPage()) {
  const settings = readSettings(variables, { PORT: '0', DATA_DIR: tempFolder() });
  // The default picture, drawn here so that the tests know what each one says.
  const answers = new Map<string, string>();
  async function render(text: string) {
    const image = await captchaImage(text);
    answers.set(image, text);
    return image;
  }
  failOnWarnings();
  const registry = await startRegistry({ ...settings, pageDir }, { render });
  onTestFinished(registry.stop);
  const baseUrl = `${registry.url}/api`;
  const key: any = await (await fetch(`${baseUrl}/public-key`)).json();
  const passwords = Object.fromEntries(
    registry.newAccounts.map((it) => [it.username, it.password]),
  );
  const client = (options = {}): any => createClient({ baseUrl, scheme: signed(key), ...options });

  async function logIn(
    username: string,
    password = passwords[username] ?? PASSWORD,
    options = {},
    code?: string,
  ) {
    const api = client(options);
    const { captchaId, image } = (await api.get('/auth/captcha')).data;
    await api
      .login({ username, password, captchaId, captcha: answers.get(image) })
      .catch((error) => {
        if (!code || !api.secondFactor) throw error;
        return api.secondFactor.verify(code.length > 6 ? 'recovery' : 'totp', code);
      });
    return api;
  }
  return { ...registry, dataDir: settings.dataDir, answers, passwords, client, logIn };
}

/** `'409 USERNAME_TAKEN'`, with the fields at fault if there are any; or `'ok'`. */
export function outcome(call: Promise<unknown>) {
  return call.then(
    () => 'ok',
    (error) => [error.status, error.code, ...(error.fields ?? [])].join(' '),
  );
}

export const PERSON = {
  name: 'Test Person 测试𠮷',
  idCard: '00000020001231999X',
  phone: '10099998888',
  address: '99 Invented Street, Nowhere',
  contacts: [{ name: 'Test Relative', relation: 'spouse', phone: '10077776666' }],
};

export const search = (api, query = {}) =>
  api.get('/residents', { query, encrypt: ['search'], decrypt: { records: Resident } });

export const read = (api, id) => api.get(`/residents/${id}`, { decrypt: Resident });

export const reveal = (api, id, purpose = 'service') =>
  api.get(`/residents/${id}/whole`, { query: { purpose }, decrypt: Resident });

/** The hits of a search, without their masks. */
export const wholeHits = async (api, query = {}) =>
  Promise.all((await search(api, query)).records.map(({ id }) => reveal(api, id)));

export const logOf = (api, query = {}) =>
  api.get('/log', { query: { size: 100, ...query }, decrypt: ['records[].target'] });

/** Sets this process's clock, which then runs on, until the current test ends. */
export function setClock(time: number) {
  vi.useFakeTimers({ toFake: ['Date'], now: time, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
}

export const create = (api, changes = {}) =>
  api.post('/residents', { ...PERSON, ...changes }, { encrypt: NewResident, decrypt: Resident });

export const edit = (api, { id, ...change }) =>
  api.put(`/residents/${id}`, change, { encrypt: ResidentChange, decrypt: Resident });

export const register = (api, username, roles, password = PASSWORD) =>
  api.post('/users', { username, password, roles }, { encrypt: ['password'] });

export const roleOf = (permissions, excludes: string[] = []) => ({
  titleEn: 'Sample role',
  titleZh: '示例角色',
  permissions,
  excludes,
});

export async function userId(api, username) {
  return (await api.get('/users')).records.find((user) => user.username === username).id;
}

/** Logs in as a new user, `name`, whose one role has that name and these permissions. */
export async function holderOf(registry, admin, name, permissions) {
  await admin.post('/roles', { name, ...roleOf(permissions) });
  await register(admin, name, [name]);
  return registry.logIn(name);
}

/** An authenticator app's code. A code works once, and the next one is accepted already. */
export const codeOf = (secret: string, steps = 0) =>
  new TOTP({ secret }).generate({ timestamp: Date.now() + steps * 30_000 });

export const beginEnrolment = (api, currentPassword) =>
  api.post(
    '/account/authenticator',
    { currentPassword },
    { encrypt: ['currentPassword'], decrypt: ['secret', 'uri'] },
  );

export const confirmEnrolment = (api, code) =>
  api.put('/account/authenticator', { code }, { encrypt: ['code'] });

export const recoveryCodesOf = async (api) =>
  (await api.post('/account/recovery-codes', undefined, { decrypt: ['codes'] })).codes;

/** Gives the secret. */
export async function enrol(api, currentPassword, steps = 0) {
  const { secret } = await beginEnrolment(api, currentPassword);
  await confirmEnrolment(api, codeOf(secret, steps));
  return secret;
}
