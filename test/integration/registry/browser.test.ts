import { readFileSync } from 'node:fs';
import { renderSVG } from 'uqr';
import { expect, test } from 'vitest';
import {
  button,
  cells,
  fill,
  FIRST,
  leave,
  open,
  row,
  shows,
  submit,
  useBrowser,
} from '../../registry/browser.js';
import {
  codeOf,
  enrol,
  holderOf,
  NEW_PASSWORD,
  PASSWORD,
  PERSON,
  recoveryCodesOf,
  setClock,
  wholeHits,
} from '../../registry/harness.js';

const MARKUP = '<img src=x onerror="alert(1)"><b>bold</b>';
const MASKS = { idCard: '000***********999X', phone: '100****8888' };

const { start, visit, visitAs } = useBrowser();

test('each role logs in, two edit a resident, and no secret crosses in clear', async () => {
  const registry = await start();
  const clerk = await visitAs(registry, 'clerk');
  expect(await clerk.page.getByRole('link').allInnerTexts()).toEqual(['Residents']);
  expect(await button(clerk.page, 'Delete').count()).toBe(0);
  await button(row(clerk.page, FIRST.name), 'Edit').click();
  await submit(clerk.page, { Name: MARKUP, Phone: PERSON.phone });
  await row(clerk.page, MASKS.phone).waitFor();

  const admin = await visitAs(registry, 'admin');
  await button(row(admin.page, MASKS.phone), 'Edit').click();
  await submit(admin.page, { 'ID number': PERSON.idCard });
  await admin.page.getByRole('searchbox').fill(PERSON.idCard);
  await admin.page.keyboard.press('Enter');
  await shows(admin.page, '1 in all');
  expect((await cells(admin.page, MASKS.phone)).slice(0, 3)).toEqual([
    MARKUP,
    MASKS.idCard,
    MASKS.phone,
  ]);
  await button(admin.page, 'Show').click();
  await button(admin.page.getByRole('dialog'), 'Show').click();
  await shows(admin.page.getByRole('dialog'), PERSON.idCard);
  await leave(admin.page, 'Close');
  await button(admin.page, 'Delete').click();
  await shows(admin.page.getByRole('dialog'), MARKUP);

  const auditor = await visitAs(registry, 'auditor');
  expect(await cells(auditor.page, 'bold')).toEqual([
    MARKUP,
    '000***********999X',
    '100****8888',
    '1 Samp******',
    'S****** Parent 100****0001',
  ]);
  expect(await auditor.page.locator('main button').allInnerTexts()).toEqual([
    'Search',
    'Previous',
    'Next',
  ]);
  // The wire panel, too, has only what the server gave.
  expect(await auditor.page.content()).not.toMatch(/\b(0{6}\d{11}[\dX]|100\d{8})\b/);

  const secrets = [
    ...Object.values(registry.passwords),
    FIRST.idCard,
    FIRST.phone,
    PERSON.idCard,
    PERSON.phone,
    '10056780001',
    'Sample Re',
    'onerror',
  ];
  for (const { page, traffic, faults } of [clerk, admin, auditor]) {
    const captured = await traffic();
    for (const name of ['password', 'idCard', 'phone']) {
      expect(captured).toMatch(new RegExp(`"${name}":"[\\w-]{43,}"`));
    }
    for (const secret of secrets) expect(captured).not.toContain(secret);
    expect(await page.locator('img, b').count()).toBe(0);
    expect(faults).toEqual([]);
  }
});

test('a session outlasts a reload, and a kicked user lands on the login', async () => {
  const registry = await start();
  const [clerk, { page }] = [await visitAs(registry, 'clerk'), await visitAs(registry, 'admin')];
  await clerk.page.reload();
  await row(clerk.page, FIRST.name).waitFor();
  await open(page, 'Online');
  await button(row(page, 'clerk'), 'Kick').click();
  await submit(page);

  await shows(clerk.page, 'The session was ended');
  await button(clerk.page, 'Log in').waitFor();
  expect(await clerk.page.content()).not.toContain(FIRST.idCard);
  await clerk.logIn('clerk');
  await row(clerk.page, FIRST.name).waitFor();
  expect(clerk.faults).toEqual([]);
});

test('the wire panel shows both forms of a call, which is refused when replayed or altered', async () => {
  const registry = await start();
  const { page } = await visitAs(registry, 'clerk');
  const wire = page.getByRole('region', { name: 'Wire' });
  await button(row(page, FIRST.name), 'Edit').click();
  await submit(page, { Phone: PERSON.phone });
  await row(page, MASKS.phone).waitFor();

  for (const call of ['GET /api/residents', 'POST /api/auth/login', 'PUT /api/residents']) {
    await wire.getByRole('button', { name: call }).first().click();
    expect(await wire.innerText()).not.toContain(registry.passwords.clerk);
    await button(wire, 'Replay').click();
    await shows(wire, '409 REQUEST_REPLAYED');
    await button(wire, 'Resend altered').click();
    await shows(wire, '401 SIGNATURE_INVALID');
  }
  const [plain, sent] = await wire.locator('pre').allInnerTexts();
  expect(plain).toContain(`"phone": "${PERSON.phone}"`);
  expect(sent).toMatch(/"phone": "[\w-]{43}"[^]*x-crypto-signature/);
});

test('a browser whose clock is an hour off logs in, in Chinese, after a wrong password', async () => {
  const { page, logIn } = await visit(await start(), { locale: 'zh-CN' });
  await page.clock.setSystemTime(Date.now() + 3_600_000);
  await page.evaluate('sessionStorage.clear()');
  await page.reload();
  const image = await page.locator('form img').getAttribute('src');
  await logIn('auditor', 'wrong');
  await shows(page, '账号或密码错误');
  await page.locator(`form img:not([src="${image}"])`).waitFor();
  await logIn('auditor');
  await open(page, '审计日志');
  await shows(row(page, 'BAD_CREDENTIALS'), '账号或密码错误');
  await button(page, 'English').click();
  await shows(row(page, 'BAD_CREDENTIALS'), 'Failed login');
  await shows(row(page, 'BAD_CREDENTIALS'), 'Wrong username or password');
});

test('an editor who sees masks saves a form, and the real values stay', async () => {
  const registry = await start();
  const admin = await registry.logIn('admin');
  await holderOf(registry, admin, 'editor', ['resident:view', 'resident:edit']);
  const { page } = await visitAs(registry, 'editor', PASSWORD);
  const [before] = await wholeHits(admin, { size: 1 });
  await button(row(page, FIRST.name), 'Edit').click();
  await submit(page, { Name: 'Renamed' });
  expect((await wholeHits(admin, { size: 1 }))[0]).toEqual({
    ...before,
    changedIn: {},
    name: 'Renamed',
    version: 2,
  });
});

test('the resident screen has loading, empty and error states, and marks a refused field', async () => {
  const { page } = await visitAs(await start(), 'admin');
  await button(page, 'Add resident').click();
  await fill(page, { Name: 'Added', 'ID number': '12', Phone: PERSON.phone, Address: 'Nowhere' });
  await page.keyboard.press('Enter');
  await page.locator('[name=idCard][aria-invalid=true]:focus').waitFor();
  await submit(page, { 'ID number': PERSON.idCard });
  await button(row(page, 'Added'), 'Delete').click();
  await submit(page);
  await row(page, 'Added').waitFor({ state: 'detached' });

  await page.route('**/api/residents*', (route) => route.abort(), { times: 1 });
  await page.getByRole('searchbox').fill('Added');
  await page.keyboard.press('Enter');
  await shows(page.getByRole('alert'), 'no answer arrived');
  expect(await button(page, 'Replay').isDisabled()).toBe(true);
  const held = new Promise<any>((resolve) => page.route('**/api/residents*', resolve));
  await button(page, 'Try again').click();
  await shows(page, 'Loading…');
  await (await held).continue();
  await shows(page, 'Nothing to show.');
});

test('numbers may be typed full-width and in groups', async () => {
  const { page } = await visitAs(await start(), 'clerk');
  await button(page, 'Add resident').click();
  await submit(page, {
    Name: 'Added',
    'ID number': '００００００ ２０００１２３１ ９９９ｘ',
    Phone: '100-9999-8888',
    Address: '3-201 Nowhere',
  });
  await shows(page, 'Saved');
  for (const [typed, count] of [
    ['１００ ９９９９ ８８８８', 1],
    ['no such text', 0],
    ['3-201', 1],
    ['no such text', 0],
    ['９９９ｘ', 1],
  ] as const) {
    await page.getByRole('searchbox').fill(typed);
    await page.keyboard.press('Enter');
    await shows(page, count ? '1 in all' : 'Nothing to show.');
  }
  expect((await cells(page, 'Added')).slice(1, 3)).toEqual([MASKS.idCard, MASKS.phone]);
});

test('a page that outlives its data folder offers a reload, which leads to the login', async () => {
  const first = await start();
  const { page } = await visitAs(first, 'clerk');
  await first.stop();
  await start({ PORT: new URL(first.url).port });
  await shows(page.getByRole('alert'), 'The server has new keys');
  await button(page, 'Reload').click();
  await page.locator('form img').waitFor();
  expect(await page.getByRole('alert').count()).toBe(0);
});

test('an administrator works through every screen', async () => {
  const registry = await start();
  const { page, faults, traffic } = await visitAs(registry, 'admin');
  const titles = (text) => ({ 'English title': text, 'Chinese title': '示例' });
  async function act(scope, name, values?) {
    await button(scope, name).click();
    await submit(page, values);
  }

  await open(page, 'Roles');
  await act(page, 'Add role', { Name: 'viewer', ...titles('Viewer'), Clerk: true });
  await act(row(page, 'See without masks'), 'Edit', { 'Delete residents': true });
  await row(page, 'Delete residents').filter({ hasText: 'Viewer' }).waitFor();

  await open(page, 'Users');
  await button(page, 'Register user').click();
  await fill(page, { Username: 'clerk', Password: NEW_PASSWORD });
  await shows(page, 'This username is taken');
  await fill(page, { Username: 'sample', Viewer: true, Clerk: true });
  await button(page, 'Save').click();
  await shows(page, 'Separation of duties');
  await page.getByLabel('Clerk', { exact: true }).uncheck();
  await submit(page);
  const sample = row(page, 'sample');
  const twice = { 'New password': PASSWORD, 'New password again': PASSWORD };
  await act(sample, 'Assign roles', { Auditor: true });
  await act(sample, 'Reset password', {
    'New password': 'a third phrase',
    'New password again': 'a third phrase',
  });
  await act(sample, 'Disable');
  await shows(sample, 'Disabled');
  expect((await cells(page, 'sample'))[1]).toMatch(/Auditor\s+Viewer/);
  await act(sample, 'Delete');
  await sample.waitFor({ state: 'detached' });

  await open(page, 'Menus');
  await act(page, 'Add entry', { ...titles('Shortcut'), Opens: 'Audit trail' });
  await act(row(page, 'Shortcut'), 'Edit', titles('Quick log'));
  await open(page, 'Quick log');

  await open(page, 'URL rules');
  await act(page, 'Add rule', { Path: '/api/**', Allows: 'Nobody' });
  await open(page, 'Residents');
  await shows(page.getByRole('alert'), 'You may not do this');
  await open(page, 'URL rules');
  await act(row(page, 'Nobody'), 'Edit', { Allows: 'Anyone logged in' });
  await open(page, 'Audit trail');
  await shows(row(page, 'FORBIDDEN'), 'GET /api/**');
  await button(page, 'API').click();
  const download = page.waitForEvent('download');
  await page.getByRole('link', { name: 'Download' }).click();
  expect(JSON.parse(readFileSync(await (await download).path(), 'utf8')).openapi).toBe('3.1.0');
  await leave(page, 'Close');

  await button(page, 'Change password').click();
  await fill(page, { 'Current password': 'not the password', ...twice });
  await button(page, 'Save').click();
  await page.locator('[name=currentPassword][aria-invalid=true]:focus').waitFor();
  await shows(page.locator('.field.invalid'), 'The current password is wrong');
  await submit(page, { 'Current password': registry.passwords.admin });
  expect(await page.content()).not.toContain(PASSWORD);
  expect(await traffic()).not.toContain(PASSWORD);
  await button(page, 'Log out').click();
  await shows(page, 'You have logged out');
  expect((await registry.logIn('admin', PASSWORD)).loggedIn).toBe(true);
  expect(faults).toEqual([]);
});

const isDrawn = (image) => image.evaluate((it) => it.decode().then(() => it.naturalWidth > 0));

test('a clerk enrols by QR code and then needs a code, until an administrator resets it', async () => {
  const registry = await start();
  const { page, logIn, faults, traffic } = await visitAs(registry, 'clerk');
  await button(page, 'Authenticator').click();
  await fill(page, { 'Current password': registry.passwords.clerk });
  await page.keyboard.press('Enter');
  const secret = (await page.locator('dialog code').innerText()).replaceAll(' ', '');
  const uri = `otpauth://totp/Resident%20registry:clerk?issuer=Resident%20registry&secret=${secret}&algorithm=SHA1&digits=6&period=30`;
  const qrCode = page.getByAltText('QR code');
  expect(decodeURIComponent(await qrCode.getAttribute('src'))).toContain(
    renderSVG(uri, { border: 4, ecc: 'M' }),
  );
  expect(await isDrawn(qrCode)).toBe(true);
  await fill(page, { 'Authenticator code': codeOf(secret, 10) });
  await page.keyboard.press('Enter');
  await page.locator('[name=code][aria-invalid=true]').waitFor();
  await fill(page, { 'Authenticator code': codeOf(secret) });
  await page.keyboard.press('Enter');
  await shows(page, 'Keep these somewhere safe');
  const codes = await page.locator('dialog code').allInnerTexts();
  await leave(page, 'Close');
  expect([codes.length, (await page.content()).includes(codes[0])]).toEqual([10, false]);
  await button(page, 'Authenticator').click();
  await shows(page, 'Your logins need a code');
  await leave(page, 'Cancel');
  await page.getByRole('button', { name: 'POST /api/account/authenticator' }).click();
  expect(await page.content()).not.toContain(secret);

  await button(page, 'Log out').click();
  expect(await page.locator('form img').getAttribute('src')).toMatch(/^data:image\/png;/);
  expect(await isDrawn(page.locator('form img'))).toBe(true);
  await logIn('clerk');
  async function typeCode(code: string) {
    await page.locator('[name=code]:focus').fill(code);
    await page.keyboard.press('Enter');
  }
  await typeCode(codeOf(secret, 10));
  await shows(page.getByRole('alert'), 'The code is wrong');
  await typeCode(codeOf(secret, 1).replace(/.../, '$& '));
  await row(page, FIRST.name).waitFor();

  await button(page, 'Log out').click();
  await logIn('clerk');
  await button(page, 'Use a recovery code').click();
  await page.getByLabel('Recovery code').fill(codes[0].toLowerCase());
  await page.keyboard.press('Enter');
  await row(page, FIRST.name).waitFor();

  const admin = await visitAs(registry, 'admin');
  await open(admin.page, 'Users');
  await button(row(admin.page, 'clerk'), 'Reset authenticator').click();
  await submit(admin.page);
  await shows(row(admin.page, 'clerk'), 'Off');
  await shows(page, 'The session was ended');
  await logIn('clerk');
  await row(page, FIRST.name).waitFor();
  expect(await traffic()).not.toContain(secret);
  expect([...faults, ...admin.faults]).toEqual([]);
});

test('pasted text is cleaned, or its real fault is named', async () => {
  const registry = await start();
  const { page } = await visitAs(registry, 'admin');
  await button(page, 'Add resident').click();
  await button(page, 'Add contact').click();
  await page.locator('[name="contacts[0].name"]').fill('\tTest\tRelative ');
  await page.locator('[name="contacts[0].phone"]').fill('（010）0000.0000');
  await fill(page, {
    Name: ' \u3164\u200d',
    'ID number': `\u200e${PERSON.idCard}\t`,
    Phone: '\u202a(010) 0000 0000\u202c',
    Address: '𠮷'.repeat(201),
  });
  await page.keyboard.press('Enter');
  for (const cause of ['Fill this in', 'At most 200 characters']) await shows(page, cause);
  await submit(page, { Name: '\ufeffAdded\u00a0', Address: '3-201\t\tNowhere\u2028Town\t' });
  expect((await wholeHits(await registry.logIn('admin'), { size: 1 }))[0]).toMatchObject({
    name: 'Added',
    idCard: PERSON.idCard,
    phone: '01000000000',
    address: '3-201 Nowhere Town',
    contacts: [{ name: 'Test Relative', phone: '01000000000' }],
  });

  await open(page, 'Users');
  await button(page, 'Register user').click();
  await fill(page, { Username: '\u200bnewcomer ', Password: `${PASSWORD}\t` });
  await page.keyboard.press('Enter');
  await shows(page, 'has a tab');
  await submit(page, { Password: ` ${PASSWORD} ` });
  expect((await registry.logIn('newcomer', ` ${PASSWORD} `)).loggedIn).toBe(true);
});

test('a half-filled form survives Esc and a new login, but not Cancel or another user', async () => {
  const registry = await start();
  const admin = await registry.logIn('admin');
  const { page, logIn } = await visitAs(registry, 'clerk');
  const name = page.locator('dialog [name=name]');
  async function reopened() {
    await button(page, 'Add resident').click();
    return name.inputValue();
  }
  async function loseSession() {
    const { id } = (await admin.get('/online')).records.find((it) => it.username === 'clerk');
    await admin.delete(`/online/${id}`);
    await shows(page, 'The session was ended');
  }
  const values = { Name: 'Half', 'ID number': PERSON.idCard, Phone: PERSON.phone, Address: 'Road' };

  await reopened();
  await fill(page, values);
  await leave(page, 'Escape');
  expect(await reopened()).toBe('Half');
  await leave(page, 'Cancel');
  expect(await reopened()).toBe('');

  await fill(page, values);
  await loseSession();
  expect(await page.evaluate('JSON.stringify([localStorage, sessionStorage])')).not.toContain(
    'Half',
  );
  await logIn('clerk');
  await shows(page, 'What you typed earlier');
  await submit(page);
  await row(page, MASKS.idCard).waitFor();
  expect(await reopened()).toBe('');

  await fill(page, values);
  await loseSession();
  await logIn('admin');
  expect(await reopened()).toBe('');
});

test('clearing the search box clears the filter, and Delete does not look like Save', async () => {
  const { page } = await visitAs(await start(), 'admin');
  await page.getByRole('searchbox').fill(FIRST.phone);
  await page.keyboard.press('Enter');
  await shows(page, ', 1 in all');
  await page.getByRole('searchbox').fill('');
  await shows(page, '24 in all');

  const colours = new Set();
  for (const action of ['Edit', 'Delete']) {
    await button(row(page, FIRST.name), action).click();
    colours.add(
      await page
        .locator('dialog .primary')
        .evaluate((it) => it.ownerDocument.defaultView.getComputedStyle(it).backgroundColor),
    );
    await leave(page, 'Cancel');
  }
  expect(colours.size).toBe(2);
});

test('a resident shows whole after a confirmation, and the trail says who saw whom and why', async () => {
  const registry = await start();
  const { page, faults } = await visitAs(registry, 'admin');
  const dialog = page.getByRole('dialog');
  expect(await page.content()).not.toContain(FIRST.idCard);
  setClock(Date.now() + 6 * 60_000);
  await button(row(page, FIRST.name), 'Show').click();
  await fill(page, { Purpose: 'An inspection' });
  await button(dialog, 'Show').click();
  await fill(page, { 'Current password': 'not the password' });
  await page.keyboard.press('Enter');
  await shows(dialog, 'The current password is wrong');
  await fill(page, { 'Current password': registry.passwords.admin });
  await page.keyboard.press('Enter');
  await shows(dialog, 'Sample Relative 01');
  await leave(page, 'Close');
  expect(await page.content()).not.toContain(FIRST.idCard);

  await registry.logIn('clerk');
  await open(page, 'Audit trail');
  await row(page, 'Saw whole').waitFor();
  expect((await cells(page, 'Saw whole')).slice(1, 5)).toEqual([
    'admin',
    'Saw whole',
    FIRST.name,
    'An inspection',
  ]);
  await page.getByLabel('Username').fill('clerk');
  await page.keyboard.press('Enter');
  await shows(page, ', 1 in all');
  const today = new Date().toLocaleDateString('sv');
  await page.getByLabel('To', { exact: true }).fill('2020-01-01');
  await shows(page, 'Nothing to show.');
  for (const label of ['From', 'To']) await page.getByLabel(label, { exact: true }).fill(today);
  await shows(page, ', 1 in all');
  await button(page, 'Verify the trail').click();
  await shows(page, 'The trail is intact');
  expect(faults).toEqual([]);
});

test('an expired password is changed at the login, with a recovery code', async () => {
  const registry = await start();
  const clerk = await registry.logIn('clerk');
  await enrol(clerk, registry.passwords.clerk);
  const [code] = await recoveryCodesOf(clerk);
  setClock(Date.now() + 91 * 86_400_000);
  const { page, logIn } = await visit(registry);
  await logIn('clerk');
  await shows(page, 'Your password has expired');
  async function change(password: string, answer: string) {
    await page.locator('form[aria-busy=false]').waitFor();
    for (const name of ['password', 'again']) await page.locator(`[name=${name}]`).fill(password);
    const image = await page.locator('form img').getAttribute('src');
    await page.locator('[name=captcha]').fill(registry.answers.get(image!)!);
    await page.keyboard.press('Enter');
    await shows(page, answer);
  }
  await change('the clerk 2026', 'may not contain the username');
  await change(NEW_PASSWORD, 'Authenticator code');
  await page.locator('[name=code]').fill(code);
  await change(NEW_PASSWORD, 'Your password is changed');
  await page.locator('form[aria-busy=false]').waitFor();
  await logIn('clerk', NEW_PASSWORD);
  await page.locator('[name=code]:focus').waitFor();
});

test('a logout that gets no answer leaves no login in the browser, and says so', async () => {
  const { page } = await visitAs(await start(), 'clerk');
  await page.route('**/auth/logout', (route) => route.abort());
  await button(page, 'Log out').click();
  await shows(page, 'The server did not answer');
  await page.reload();
  await button(page, 'Log in').waitFor();
});

// Whatever sticks out of the screen, or is too narrow for its own text.
const CLIPPED = `[...document.querySelectorAll('header *, nav a, main *')]
  .filter((it) => it.getBoundingClientRect().right > innerWidth || it.scrollWidth > it.clientWidth + 1)
  .filter((it) => it.clientWidth > 0)
  .map((it) => it.outerHTML.slice(0, 80))`;

test.each(['en-US', 'zh-CN'])('at 390 px, nothing is clipped or covered in %s', async (locale) => {
  const { page } = await visitAs(await start(), 'admin', undefined, {
    locale,
    viewport: { width: 390, height: 844 },
  });
  expect(await page.locator('.wire').count()).toBe(0);
  for (const screen of await page.getByRole('link').allInnerTexts()) {
    await open(page, screen);
    await page.locator('tbody tr').first().waitFor();
    expect(await page.evaluate(CLIPPED)).toEqual([]);
    for (const edit of (await page.locator('td button.link:not(.danger)').all()).slice(0, 1)) {
      await edit.click();
      expect(await page.evaluate(CLIPPED)).toEqual([]);
      await leave(page, 'Escape');
    }
  }
  await page.locator('header [aria-pressed]').click();
  const [main, wire] = [
    await page.locator('main').boundingBox(),
    await page.locator('.wire').boundingBox(),
  ];
  expect(wire.y).toBeGreaterThanOrEqual(Math.floor(main.y + main.height));
});
