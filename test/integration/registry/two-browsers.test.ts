// What goes wrong between people, on a bad line and under a finger.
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
  create,
  edit,
  outcome,
  PERSON,
  roleOf,
  search,
  userId,
  wholeHits,
} from '../../registry/harness.js';
import { inDatabase } from '../../registry/released-data.js';
import { RULE } from '../../registry/suite-admin.js';

const PHONE = { viewport: { width: 390, height: 700 }, hasTouch: true, isMobile: true };

const { start, visit, visitAs } = useBrowser();

/** The page of `username`, and an administrator who works beside them. */
async function beside(username: string, options?) {
  const registry = await start();
  const admin = await registry.logIn('admin');
  const { page, faults } = await visitAs(registry, username, undefined, options);
  return { registry, admin, page, faults, dialog: page.getByRole('dialog') };
}

test('an open page follows a lost right, and a disabled account, by itself', async () => {
  const { admin, page, dialog } = await beside('clerk');
  await button(row(page, FIRST.name), 'Show').click();
  await button(dialog, 'Show').click();
  await shows(dialog, FIRST.idCard);
  await admin.put('/roles/clerk', roleOf(['resident:view', 'log:view']));
  await page.getByRole('link', { name: 'Audit trail' }).waitFor();
  expect([
    await button(page, 'Show').count(),
    (await page.content()).includes(FIRST.idCard),
  ]).toEqual([0, false]);
  await shows(page.locator('.notice'), 'Your rights have changed');

  await admin.put(`/users/${await userId(admin, 'clerk')}/status`, { status: 'disabled' });
  await button(page, 'Log in').waitFor();
});

test('one request that hangs does not keep a page from following', async () => {
  const { admin, page } = await beside('clerk');
  await new Promise((hung) => page.route(/auth\/me/, hung, { times: 1 }));
  await admin.put('/roles/clerk', roleOf([]));
  // Well short of the 30 seconds after which the client gives up by itself.
  await page.getByText('Your account has no screens').waitFor({ timeout: 20_000 });
});

test('a page whose timers have stopped follows when its tab is shown again', async () => {
  const registry = await start();
  const { page, logIn } = await visit(registry);
  await page.evaluate('window.setInterval = () => 0');
  await logIn('clerk');
  await row(page, FIRST.name).waitFor();
  await (await registry.logIn('admin')).put('/roles/clerk', roleOf([]));
  await page.evaluate("document.dispatchEvent(new Event('visibilitychange'))");
  await shows(page, 'Your account has no screens');
});

test('a stale form of a role, an assignment or a rule brings back no right', async () => {
  const { admin, page, dialog } = await beside('admin');
  await admin.post('/roles', { name: 'extra', ...roleOf(['log:view']) });
  const rule = { ...RULE, path: '/api/online', allow: 'roles', names: ['admin', 'clerk'] };
  const { id } = await admin.post('/rules', rule);
  const user = `/users/${await userId(admin, 'clerk')}`;
  const clerkRole = async () => (await admin.get('/roles')).find(({ name }) => name === 'clerk');
  const cases = [
    {
      place: ['Roles', 'See without masks', 'Edit', 'Delete residents'],
      remove: async () =>
        admin.put('/roles/clerk', { ...(await clerkRole()), permissions: ['resident:view'] }),
      shown: 'Permissions: − See without masks',
      stored: async () => (await clerkRole()).permissions,
      expected: ['resident:view', 'resident:delete'],
    },
    {
      place: ['Users', 'clerk', 'Assign roles', 'Sample role'],
      remove: () => admin.put(`${user}/roles`, { roles: [] }),
      shown: 'Roles: − clerk',
      stored: async () => (await admin.get(user)).roles,
      expected: ['extra'],
    },
    {
      place: ['URL rules', '/api/online', 'Edit', 'Auditor'],
      remove: () => admin.put(`/rules/${id}`, { ...rule, names: ['admin'] }),
      shown: 'Any of: − clerk',
      stored: async () => (await admin.get('/rules'))[0].names,
      expected: ['admin', 'auditor'],
    },
  ];
  for (const { place, remove, shown, stored, expected } of cases) {
    const [screen, text, action, box] = place;
    await open(page, screen);
    await button(row(page, text), action).click();
    await fill(page, { [box]: true });
    await remove();
    await button(dialog, 'Save').click();
    await shows(dialog, shown);
    await shows(dialog.getByRole('alert'), 'nothing was saved');
    await submit(page);
    expect(await stored()).toEqual(expected);
  }
});

test('a locked user shows as such and is unlocked, and what can never work gets a word', async () => {
  const { registry, page, dialog } = await beside('admin');
  for (let tries = 0; tries < 5; tries++) await outcome(registry.logIn('clerk', 'wrong'));
  await open(page, 'Users');
  await shows(row(page, 'clerk'), 'Locked until');
  await button(page, 'Unlock').click();
  await submit(page);
  await button(page, 'Unlock').waitFor({ state: 'detached' });
  expect(await outcome(registry.logIn('clerk'))).toBe('ok');

  await open(page, 'Roles');
  await button(page, 'Add role').click();
  await fill(page, { 'Edit residents': true });
  await shows(dialog, '“Edit residents” is of no use without: View residents');
  await leave(page, 'Cancel');
  await open(page, 'URL rules');
  await row(page, '/api/log').waitFor();
  await button(page, 'Add rule').click();
  await submit(page, { Path: '/residents', Allows: 'Nobody' });
  await shows(page.locator('.notice'), 'no route has its method and path');
  await shows(row(page, 'Nobody'), 'never applies');
});

test("a draft outlives a colleague's save, after Esc and after a 409, and shows what they changed", async () => {
  const { admin, page, dialog, faults } = await beside('clerk');
  const first = async () => (await wholeHits(admin, { size: 1 }))[0];
  await button(row(page, FIRST.name), 'Edit').click();
  await fill(page, { Phone: PERSON.phone });
  await leave(page, 'Escape');
  // Its mask is the same as before.
  const address = '1 Sample Lane, Nowhere';
  await edit(admin, { ...(await search(admin)).records[0], address });
  await button(row(page, FIRST.name), 'Edit').click();
  await shows(dialog, 'Address: changed, behind the mask');

  const theirs = (await search(admin)).records[0];
  await edit(admin, {
    ...theirs,
    name: 'Renamed',
    contacts: [...theirs.contacts, ...PERSON.contacts],
  });
  await button(dialog, 'Save').click();
  await shows(dialog, `Name: − ${FIRST.name} + Renamed`);
  await submit(page);
  expect(await first()).toMatchObject({
    name: 'Renamed',
    phone: PERSON.phone,
    address,
    contacts: [{ name: 'Sample Relative 01' }, ...PERSON.contacts],
  });

  await button(row(page, 'Renamed'), 'Edit').click();
  await fill(page, { Phone: '100****7777' });
  await button(dialog, 'Save').click();
  await page.locator('[name=phone][aria-invalid=true]').waitFor();
  expect(faults).toEqual([]);
});

test('a save that is under way cannot be cancelled, and its refusal shows even if the dialog has gone', async () => {
  const { page, dialog } = await beside('admin');
  await open(page, 'Users');
  await open(page, 'Residents');
  await button(row(page, '示例居民02'), 'Edit').click();
  await fill(page, { 'ID number': FIRST.idCard });
  const held = new Promise<any>((resolve) => page.route('**/api/residents/*', resolve));
  await button(dialog, 'Save').click();
  const route = await held;
  for (let presses = 0; presses < 3; presses++) await page.keyboard.press('Escape');
  expect(await button(dialog, 'Cancel').isDisabled()).toBe(true);
  await page.goBack();
  await dialog.waitFor({ state: 'detached' });
  await route.continue();
  await shows(page.locator('.notice'), 'Edit resident: A resident has this ID number already');
});

test('after a lost answer the page says that it may have saved, and a second try saves nothing twice', async () => {
  const { registry, admin, page, dialog } = await beside('admin');
  async function loseAnswer(values = {}) {
    await fill(page, values);
    await page.route(
      /once=/,
      async (route) => {
        await route.fetch({
          url: route
            .request()
            .url()
            .replace(/^.*?(?=\/api)/, registry.url),
        });
        await route.abort();
      },
      { times: 1 },
    );
    await dialog.locator('.primary').click();
    await shows(dialog, 'this may have been saved');
  }
  const saveWithLostAnswer = (values = {}) => loseAnswer(values).then(() => submit(page));
  await button(row(page, FIRST.name), 'Edit').click();
  await saveWithLostAnswer({ Name: 'Renamed' });
  await button(row(page, '示例居民02'), 'Delete').click();
  await saveWithLostAnswer();
  expect(await search(admin, { size: 1 })).toMatchObject({
    total: 23,
    records: [{ name: 'Renamed', version: 2 }],
  });
  await open(page, 'URL rules');
  await button(page, 'Add rule').click();
  await saveWithLostAnswer({ Path: '/api/online', Allows: 'Nobody' });
  expect(await admin.get('/rules')).toHaveLength(3);

  await button(page, 'Add rule').click();
  await loseAnswer({ Path: '/api/mistyped', Allows: 'Nobody' });
  await fill(page, { Path: '/api/menus' });
  await dialog.locator('.primary').click();
  await shows(dialog, 'An earlier try was saved');
  expect(await admin.get('/rules')).toHaveLength(4);
});

const isInView = async (locator) => {
  const { y, height } = await locator.boundingBox();
  return y >= 0 && y + height <= PHONE.viewport.height;
};

test('at 390 px a double tap removes one contact, a refusal is in view, and Next goes to the top', async () => {
  const { admin, page, dialog } = await beside('clerk', PHONE);
  const contacts = [...'ABCDE'].map((letter) => ({ ...PERSON.contacts[0], name: `${letter}x` }));
  await create(admin, { name: 'Family', contacts });
  await button(page, 'Search').click();
  await button(row(page, 'Family'), 'Edit').click();
  const remove = button(dialog, 'Remove').first();
  // Low on the screen, so that the next contact moves up into its place.
  await remove.evaluate((it) => it.scrollIntoView({ block: 'end' }));
  const { x, y } = (await remove.boundingBox())!;
  // With times of their own, so that a busy machine does not pull the two taps apart.
  const [device, now] = [await page.context().newCDPSession(page), Date.now() / 1000];
  for (const timestamp of [now, now + 0.35]) {
    const underFinger = `document.elementFromPoint(${x + 10}, ${y + 10}).textContent.trim()`;
    expect(await page.evaluate(underFinger)).toBe('Remove');
    const touchPoints = [{ x: x + 10, y: y + 10 }];
    await device.send('Input.dispatchTouchEvent', { type: 'touchStart', touchPoints, timestamp });
    await device.send('Input.dispatchTouchEvent', {
      type: 'touchEnd',
      touchPoints: [],
      timestamp: timestamp + 0.02,
    });
    await expect.poll(() => dialog.locator('fieldset').count()).toBe(4);
  }

  await fill(page, { 'ID number': FIRST.idCard });
  await page.keyboard.press('Enter');
  await shows(dialog, 'has this ID number already');
  expect([
    await isInView(dialog.getByRole('alert')),
    await dialog.locator('fieldset').count(),
  ]).toEqual([true, 4]);
  await leave(page, 'Cancel');

  await button(page, 'Next').click();
  await row(page, '示例居民10').waitFor();
  await shows(page, 'Page 2 of 3');
  await row(page, 'Family').waitFor({ state: 'detached' });
  expect(await isInView(page.locator('tbody tr').first())).toBe(true);
});

test('a damaged resident is marked among the others, and mended by an edit', async () => {
  const first = await start();
  await first.stop();
  const variables = { DATA_DIR: first.dataDir };
  await inDatabase(variables, (db) =>
    db.updateTable('residents').set({ phone: 'fv1.' }).where('name', '=', FIRST.name).execute(),
  );
  const { page } = await visitAs(await start(variables), 'clerk', first.passwords.clerk);
  expect((await cells(page, 'Damaged')).slice(0, 3)).toEqual([
    `${FIRST.name} Damaged`,
    '000***********0001',
    '(unreadable)',
  ]);
  await button(row(page, 'Damaged'), 'Edit').click();
  await submit(page, { Phone: PERSON.phone });
  await shows(row(page, FIRST.name), '100****8888');
});
