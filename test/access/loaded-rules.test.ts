import { expect, test, vi } from 'vitest';
import { accessRules, FieldCryptError, memoryStore } from '../../src/index.js';
import { start } from './app.js';

function database(allow: any = 'public') {
  const db = { allow, load: vi.fn(async () => [{ path: '/**', allow: db.allow }]) };
  return db;
}

/** Makes the next load read its rows, then wait until it is released. */
function holdNextLoad(db) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const began = new Promise<void>((resolve) => {
    db.load.mockImplementationOnce(async () => {
      const rules = [{ path: '/**', allow: db.allow }];
      resolve();
      await released;
      return rules;
    });
  });
  return { began, release };
}

test('rules load once, and a reload reaches every instance', async () => {
  const [db, store] = [database(), memoryStore()];
  const rules = accessRules(db.load, { store });
  const [one, other] = [await start(rules), await start(accessRules(db.load, { store }))];
  const answers = await Promise.all([one, other, one, other].map(({ send }) => send('/it')));
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  db.allow = 'authenticated';
  expect(await other.status('/it')).toBe(200);
  expect(db.load).toHaveBeenCalledTimes(2);
  await rules.reload();
  expect([await one.status('/it'), await other.status('/it')]).toEqual([401, 401]);
});

test('a failed load opens nothing, not even what was open, and is tried again', async () => {
  const db = database();
  const rules = accessRules(db.load);
  const { status, errors } = await start(rules);
  expect(await status('/it')).toBe(200);
  const cause = new Error('database down');
  db.load.mockRejectedValueOnce(cause).mockRejectedValueOnce(cause);
  await expect(rules.reload()).rejects.toMatchObject({ status: 503, cause });
  expect(await status('/it')).toBe(503);
  expect(errors[0].cause).toBe(cause);
  db.allow = 'everyone';
  expect(await status('/it')).toBe(500);
  db.allow = 'public';
  expect(await status('/it')).toBe(200);
});

test('a load that hangs is given up', async () => {
  const db = database();
  holdNextLoad(db);
  const { status } = await start(accessRules(db.load, { timeout: 20 }));
  expect([await status('/it'), await status('/it')]).toEqual([503, 200]);
});

test('a load that a reload overtakes does not stay in force', async () => {
  const [db, store] = [database(), memoryStore()];
  const { send, status } = await start(accessRules(db.load, { store }));
  const { began, release } = holdNextLoad(db);
  const early = send('/it');
  await began;
  db.allow = 'nobody';
  await accessRules(db.load, { store }).reload();
  expect(await status('/it')).toBe(401);
  release();
  await early;
  expect(await status('/it')).toBe(401);
});

test('a store that loses a reload leaves no old rules in force', async () => {
  const [db, store] = [database(), memoryStore()];
  const { status } = await start(accessRules(db.load, { store }));
  expect(await status('/it')).toBe(200);
  db.allow = 'nobody';
  await accessRules(db.load, { store }).reload();
  await store.delete('access:accessRules');
  expect(await status('/it')).toBe(401);
});

test('without a reload, a change applies after maxAge', async () => {
  const db = database();
  const { status } = await start(accessRules(db.load, { maxAge: 20 }));
  expect(await status('/it')).toBe(200);
  db.allow = 'nobody';
  await vi.waitFor(async () => expect(await status('/it')).toBe(401), { timeout: 30_000 });
});

test('with the store down, requests share loads that begin after they came', async () => {
  const db = database();
  const down = vi.fn(() => Promise.reject(new FieldCryptError('STORE_UNAVAILABLE')));
  const rules = accessRules(db.load, { store: { ...memoryStore(), get: down, set: down } });
  const { send } = await start(rules);
  const { began, release } = holdNextLoad(db);
  const early = send('/it');
  await began;
  db.allow = 'nobody';
  const late = [send('/it'), send('/it'), send('/it')];
  await vi.waitFor(() => expect(down).toHaveBeenCalledTimes(4), { timeout: 30_000 });
  release();
  const answers = await Promise.all([early, ...late]);
  expect(answers.map(({ status }) => status)).toEqual([200, 401, 401, 401]);
  expect(db.load).toHaveBeenCalledTimes(2);
  await expect(rules.reload()).rejects.toMatchObject({ status: 503 });
});

test('a fixed list has nothing to reload', async () => {
  await expect(accessRules([]).reload()).rejects.toThrow(/needs a function/);
});
