import {
  lstatSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { sql } from 'kysely';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { banner } from '../../../examples/registry/server/banner.js';
import { openDatabase } from '../../../examples/registry/server/database/open.js';
import { loadKeys } from '../../../examples/registry/server/keys.js';
import { matcherOf } from '../../../examples/registry/server/residents/search-text.js';
import { searchResidents } from '../../../examples/registry/server/residents/search.js';
import { readSettings } from '../../../examples/registry/server/settings.js';
import { openVault } from '../../../examples/registry/server/vault/open.js';
import { rotateKeys } from '../../../examples/registry/server/vault/rotate.js';
import {
  beginEnrolment,
  codeOf,
  create,
  enrol,
  PASSWORD,
  edit,
  outcome,
  PERSON,
  read,
  reveal,
  wholeHits,
  runRegistry,
  search,
  tempFolder,
} from '../../registry/harness.js';
import {
  addInClear,
  bytesIn,
  everyResident,
  inClear,
  inDatabase,
  newKey,
  newVaultKeys,
  releasedInstallation,
} from '../../registry/released-data.js';

const keysIn = (dataDir: string) => JSON.parse(readFileSync(join(dataDir, 'keys.json'), 'utf8'));
const rotate = (variables) => rotateKeys(readSettings(variables, { PORT: '0' }));

beforeEach(() => void vi.spyOn(process.stdout, 'write').mockReturnValue(true));
afterEach(() => void vi.restoreAllMocks());

test('a new installation writes no value in clear, even to its journal or its log', async () => {
  const registry = await runRegistry();
  const admin = await registry.logIn('admin');
  await edit(admin, { ...(await create(admin)), phone: '10011112222' });
  await fetch(`${registry.url}/api/residents/${PERSON.idCard}`);
  expect((await admin.get('/log')).records[0].request).toBe('GET /api/residents/:id');
  expect(readdirSync(registry.dataDir)).toContain('registry.sqlite-wal');
  expect(bytesIn(registry.dataDir)).toContain('Sample Resident 01');
  expect(inClear(bytesIn(registry.dataDir))).toBeUndefined();
  expect(banner(registry)).not.toContain('WARNING');
});

test('sealing a released file leaves nothing in its free pages, indexes or log', async () => {
  const variables = await releasedInstallation();
  const { DATA_DIR } = variables;
  await addInClear(variables, 300);
  await inDatabase(variables, async (db) => {
    await sql`pragma secure_delete = off`.execute(db);
    await db.deleteFrom('residents').where('version', '=', 3).execute();
    const change = {
      request: 'GET /api/residents/10012340001',
      created_at: new Date().toISOString(),
    };
    await db.updateTable('access_log').set(change).execute();
  });
  expect(bytesIn(DATA_DIR).includes('000000198001')).toBe(true);

  const registry = await runRegistry(variables);
  expect(inClear(bytesIn(DATA_DIR))).toBeUndefined();
  expect((await (await registry.logIn('frozen-admin')).get('/log')).total).toBe(3);
  await registry.stop();
  expect(inClear(bytesIn(DATA_DIR))).toBeUndefined();
});

test.each([
  ['as it was written', (text) => text],
  ['with a byte-order mark and CRLF', (text) => `\ufeff${text}\r\n`],
  ['as UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
])('a released key file, %s and behind a link, gains its new keys once', async (_, saved) => {
  const variables = await releasedInstallation();
  const before = { ...keysIn(variables.DATA_DIR), note: 'the operator’s own' };
  const [link, elsewhere] = [join(variables.DATA_DIR, 'keys.json'), tempFolder()];
  rmSync(link);
  writeFileSync(join(elsewhere, 'keys.json'), saved(JSON.stringify(before)));
  symlinkSync(join(elsewhere, 'keys.json'), link);

  await (await runRegistry(variables)).stop();
  const after = keysIn(elsewhere);
  const key = expect.stringMatching(/^[0-9a-f]{32}$/);
  expect(after).toEqual({ ...before, VAULT_KEY: key, VAULT_INDEX_KEY: key, AUDIT_KEY: key });
  expect([lstatSync(link).isSymbolicLink(), statSync(link).mode & 0o777]).toEqual([true, 0o600]);
  await runRegistry(variables);
  expect(keysIn(elsewhere)).toEqual(after);
});

test('with keys from the environment and no vault key, it works in clear and says what to do', async () => {
  const variables = { ...(await releasedInstallation()), ...loadKeys(tempFolder(), {}) };
  rmSync(join(variables.DATA_DIR, 'keys.json'));
  const unsealed = await runRegistry(variables);
  expect(banner(unsealed)).toMatch(/in clear[^]*keygen --vault[^]*VAULT_KEY and VAULT_INDEX_KEY/);
  const clerk = await unsealed.logIn('frozen-clerk');
  expect(await outcome(create(clerk))).toBe('409 ID_CARD_TAKEN');
  expect(await outcome(beginEnrolment(clerk, PASSWORD))).toBe('409 VAULT_KEY_NEEDED');
  const added = await create(clerk, { idCard: '000000200101010001' });
  await edit(clerk, { ...added, address: 'fv1.Invented' });
  expect((await search(clerk, { search: PERSON.phone })).total).toBe(2);
  const before = await wholeHits(clerk);
  expect(banner(unsealed)).toMatch(/keygen --audit[^]*AUDIT_KEY=<that key>,derived/);
  await unsealed.stop();
  expect(readdirSync(variables.DATA_DIR)).toEqual(['checkpoints', 'registry.sqlite']);

  const sealed = await runRegistry({
    ...variables,
    ...newVaultKeys(),
    AUDIT_KEY: `${newKey()},derived`,
  });
  const admin = await sealed.logIn('frozen-admin');
  expect(await wholeHits(admin)).toEqual(before);
  expect([(await admin.get('/log/verification')).ok, banner(sealed).includes('WARNING')]).toEqual([
    true,
    false,
  ]);
  expect(inClear(bytesIn(variables.DATA_DIR))).toBeUndefined();
  await sealed.stop();
  await expect(runRegistry(variables)).rejects.toThrow(
    'sealed with a VAULT_KEY and a VAULT_INDEX_KEY',
  );
});

test('a wrong, lost or reused key stops the start, and no new key takes its place', async () => {
  const { dataDir: DATA_DIR, stop } = await runRegistry();
  await stop();
  const keys = keysIn(DATA_DIR);
  const start = (changes) => runRegistry({ DATA_DIR, ...keys, ...changes });
  for (const name of ['VAULT_KEY', 'VAULT_INDEX_KEY']) {
    await expect(start({ [name]: newKey() })).rejects.toThrow(`sealed with a ${name} that`);
    await expect(start({ [name]: '' })).rejects.toThrow(`${name}: expected 32 hex digits`);
    await expect(start({ [name]: `${keys.SM4_KEY},${keys[name]}` })).rejects.toThrow(
      `${name}: expected a key of its own`,
    );
  }

  await expect(start({ AUDIT_KEY: 'secret' })).rejects.toThrow('AUDIT_KEY: expected 32 hex digits');

  const [path, aside] = [join(DATA_DIR, 'keys.json'), join(DATA_DIR, 'aside')];
  renameSync(path, aside);
  await expect(runRegistry({ DATA_DIR })).rejects.toThrow('a new key cannot open the data');
  expect(keysIn(DATA_DIR).VAULT_KEY).toBeUndefined();
  renameSync(aside, path);
  await (await runRegistry({ DATA_DIR })).stop();
  await start({ VAULT_KEY: ` ${keys.VAULT_KEY.toUpperCase()} ` });
});

test('a value that was moved, changed or put there in clear is marked, and takes nothing down', async () => {
  const registry = await runRegistry();
  const [one, two, three, four, five] = (await search(await registry.logIn('clerk'))).records;
  await registry.stop();
  const variables = { DATA_DIR: registry.dataDir };
  await inDatabase(variables, async (db) => {
    const phone = db.selectFrom('residents').select('phone').where('id', '=', four.id);
    await db.updateTable('residents').set({ phone }).where('id', '=', one.id).execute();
    await db
      .updateTable('residents')
      .set({ phone: PERSON.phone })
      .where('id', '=', two.id)
      .execute();
    const address = sql`'fv1.X' || substr(address, 6)`;
    await db
      .updateTable('residents')
      .set({ address, indexed: null })
      .where('id', '=', five.id)
      .execute();
    await db
      .updateTable('contacts')
      .set({ resident_id: three.id })
      .where('resident_id', '=', four.id)
      .execute();
  });
  const clerk = await (await runRegistry(variables)).logIn('clerk', registry.passwords.clerk);
  const damage = [
    ['phone'],
    ['phone'],
    ['contacts[0].name', 'contacts[0].phone'],
    undefined,
    ['address'],
  ];
  expect((await search(clerk, { size: 5 })).records.map((it) => it.damaged)).toEqual(damage);
  expect((await search(clerk, { search: 'Sample Resident' })).total).toBe(12);
  expect((await reveal(clerk, two.id)).phone).toBeUndefined();

  const damaged = await read(clerk, one.id);
  expect(await outcome(edit(clerk, damaged))).toBe('400 VALIDATION_FAILED phone');
  expect((await edit(clerk, { ...damaged, phone: PERSON.phone })).damaged).toBeUndefined();
});

test('a disclosure that the trail cannot store does not take place, and an edit still does', async () => {
  const registry = await runRegistry();
  await registry.stop();
  const variables = { DATA_DIR: registry.dataDir };
  await inDatabase(variables, (db) =>
    sql`create trigger full before insert on audit begin select raise(abort, 'full'); end`.execute(
      db,
    ),
  );
  vi.spyOn(console, 'error').mockImplementation(() => {});
  vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const second = await runRegistry(variables);
  const clerk = await second.logIn('clerk', registry.passwords.clerk);
  const [first] = (await search(clerk)).records;
  expect(await outcome(reveal(clerk, first.id))).toBe('503 AUDIT_UNAVAILABLE');
  expect(await outcome(edit(clerk, first))).toBe('ok');
  await second.stop();
});

test('keys in the key file rotate in one step, but not under a running registry', async () => {
  const registry = await runRegistry();
  const variables = { DATA_DIR: registry.dataDir };
  const [old, before] = [
    keysIn(registry.dataDir),
    await wholeHits(await registry.logIn('clerk'), { size: 100 }),
  ];
  const secret = await enrol(await registry.logIn('clerk'), registry.passwords.clerk);
  await expect(rotate({ ...variables, PORT: new URL(registry.url).port })).rejects.toThrow(
    'Stop the registry',
  );
  await expect(rotate(variables)).rejects.toThrow('Stop it');
  await registry.stop();
  expect(keysIn(registry.dataDir)).toEqual(old);
  const { phone } = await inDatabase(variables, (db) =>
    db.selectFrom('residents').select('phone').executeTakeFirstOrThrow(),
  );

  expect(await rotate(variables)).toContain('No row needs an old key');
  expect(bytesIn(registry.dataDir)).not.toContain(phone.slice(0, 'fv1.'.length + 12));
  const { VAULT_KEY, VAULT_INDEX_KEY } = keysIn(registry.dataDir);
  expect([VAULT_KEY.slice(33), VAULT_INDEX_KEY.slice(33)]).toEqual([
    old.VAULT_KEY,
    old.VAULT_INDEX_KEY,
  ]);
  const newOnly = {
    VAULT_KEY: VAULT_KEY.slice(0, 32),
    VAULT_INDEX_KEY: VAULT_INDEX_KEY.slice(0, 32),
  };
  const clerk = await (
    await runRegistry({ ...variables, ...newOnly })
  ).logIn('clerk', registry.passwords.clerk, {}, codeOf(secret, 1));
  expect(await wholeHits(clerk, { size: 100 })).toEqual(before);
  expect(await wholeHits(clerk, { search: before[5].idCard })).toEqual([before[5]]);
});

test('a whole number opens only its own rows, and other text every row', async () => {
  const variables = await releasedInstallation();
  const added = await addInClear(variables, 600);
  expect(await everyResident(variables, '000000198001')).toEqual(added);

  const db = await openDatabase(undefined, variables.DATA_DIR);
  onTestFinished(() => db.destroy());
  const sealing = await openVault(db, readSettings(variables));
  const open = vi.spyOn(sealing.residents, 'open');
  for (const [search, hits, opened] of [
    [PERSON.idCard, 1, 1],
    ['100-9999-8888', 1, 1],
    ['+86 100 7777 6666', 1, 1],
    ['+86 10 8888 6666', 0, 0],
    ['Invented', 1, 602],
  ] as const) {
    open.mockClear();
    const searcher = { seesAll: true, isWaiting: () => true };
    const { total } = await searchResidents(db, sealing, { search, page: 2, size: 1 }, searcher);
    expect([search, total, open.mock.calls.flatMap(([rows]) => rows).length]).toEqual([
      search,
      hits,
      opened,
    ]);
  }
});

test('a search that opens every row lets other work run, and stops when its caller has gone', async () => {
  const variables = await releasedInstallation();
  await addInClear(variables, 1000);
  const db = await openDatabase(undefined, variables.DATA_DIR);
  onTestFinished(() => db.destroy());
  const sealing = await openVault(db, readSettings(variables));
  let isWaiting = true;
  const scan = async () =>
    (
      await searchResidents(
        db,
        sealing,
        { search: 'Resident', page: 1, size: 1 },
        { seesAll: true, isWaiting: () => isWaiting },
      )
    ).total;
  expect(await scan()).toBe(1001);
  setImmediate(() => (isWaiting = false));
  expect(await scan()).toBeLessThan(1001);
});

test('a value is found by any part of itself, in either case', () => {
  const unit = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 1 }),
    fc.constantFrom(...'0１9-(. xΣςİẞe\u0301\u0323한'),
  );
  const text = fc.array(unit, { maxLength: 12 }).map((parts) => parts.join(''));
  const isFound = fc.property(text, text, text, (before, part, after) =>
    [part, part.toLowerCase()].every((query) => matcherOf(query)(before + part + after)),
  );
  fc.assert(isFound, { seed: 13, numRuns: 2000 });
});

test('a rotation names the resident that does not open, and ends once it is deleted', async () => {
  const variables = await releasedInstallation();
  const { id } = (await addInClear(variables, 5))[2];
  await (await runRegistry(variables)).stop();
  await inDatabase(variables, (db) =>
    db.updateTable('residents').set({ address: 'fv1.' }).where('id', '=', id).execute(),
  );
  await expect(rotate(variables)).rejects.toThrow(`resident with the id ${id} is damaged`);
  await inDatabase(variables, (db) => db.deleteFrom('residents').where('id', '=', id).execute());
  expect(await rotate(variables)).toContain('No row needs an old key');
});
