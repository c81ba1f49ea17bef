import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import {
  create,
  edit,
  holderOf,
  outcome,
  PERSON,
  read,
  reveal,
  search,
  setClock,
} from './harness.js';

const MASKED = {
  idCard: '000***********999X',
  phone: '100****8888',
  address: `99 Inv${'*'.repeat(21)}`,
  contacts: [{ name: 'T************', phone: '100****6666' }],
};

export function residentSuite(start) {
  test('a resident is created, read, edited and deleted, and never crosses in clear', async () => {
    const registry = await start();
    const wire: string[] = [];
    const onExchange = ({ request, response }) =>
      wire.push(decodeURIComponent(request.url), request.body, response.body);
    const admin = await registry.logIn('admin', undefined, { onExchange });

    const created = await create(admin);
    expect(created).toMatchObject({ ...PERSON, ...MASKED, version: 1 });
    expect((await search(admin, { search: PERSON.idCard })).records).toEqual([created]);
    const contacts = [
      { name: 'New', relation: 'child', phone: '+8610055554444' },
      ...created.contacts,
    ];
    await edit(admin, { ...created, phone: '10011112222', contacts });
    const stored = await reveal(admin, created.id);
    expect(stored).toMatchObject({
      ...PERSON,
      version: 2,
      phone: '10011112222',
      contacts: [contacts[0], ...PERSON.contacts],
    });
    for (const secret of ['Test ', PERSON.idCard, PERSON.phone, 'Invented', '10077776666']) {
      expect(wire.join()).not.toContain(secret);
    }

    await admin.delete(`/residents/${created.id}`);
    for (const id of [created.id, '%00', "1' or '1'='1"]) {
      expect(await outcome(read(admin, id))).toBe('404 NOT_FOUND');
    }
    expect(await outcome(edit(admin, stored))).toBe('404 NOT_FOUND');
    expect(await outcome(admin.delete(`/residents/${created.id}`))).toBe('404 NOT_FOUND');
  });

  test('pages cover each resident once, and wildcards in a search are text', async () => {
    const clerk = await (await start()).logIn('clerk');
    const pages = await Promise.all([1, 2, 3, 4].map((page) => search(clerk, { page })));
    expect(pages.map(({ total, records }) => [total, records.length])).toEqual([
      [24, 10],
      [24, 10],
      [24, 4],
      [24, 0],
    ]);
    expect(new Set(pages.flatMap(({ records }) => records.map(({ id }) => id))).size).toBe(24);

    await create(clerk, { name: "50%_off! \\ O'Sample" });
    const hits = { '%': 1, _: 1, '!': 1, '\\': 1, "'": 1, '%_off!': 1, S_mple: 0, 'S%e': 0 };
    for (const [text, total] of Object.entries({ ...hits, 'sAMPLE res': 12, 示例居民: 12 })) {
      expect([text, (await search(clerk, { search: text })).total]).toEqual([text, total]);
    }
    for (const query of [{ page: 0 }, { size: 101 }, { search: 'a\0' }]) {
      const [field] = Object.keys(query);
      expect(await outcome(search(clerk, query))).toBe(`400 VALIDATION_FAILED ${field}`);
    }
    expect(await outcome(search(clerk, { page: 'x' }))).toBe('400 WRONG_TYPE page');
  });

  test('a search finds text however either side was typed, and a number wherever it stands', async () => {
    const clerk = await (await start()).logIn('clerk');
    const others = {
      '李　四': { phone: '10044440001', address: '北京市示例区１号楼３－２０１' },
      '示例·某': { phone: '10055550000' },
      Landline: {
        phone: '01088886666',
        contacts: [{ name: '示例·亲属', relation: 'child', phone: '13824681357' }],
      },
      Abroad: { phone: '+861088886666', contacts: [] },
      Prefixed: { phone: `+86${PERSON.phone}` },
      Noted: { phone: '01000000000', address: `c/o ${PERSON.idCard}, ring 100-9999-8888` },
      Inside: { phone: '1234567', idCard: `000${PERSON.phone}0000`, address: 'Émile Straße' },
    };
    const first = await create(clerk, { name: 'Test' });
    for (const [at, [name, changes]] of Object.entries(others).entries()) {
      await create(clerk, { name, idCard: `00000020010101000${at}`, ...changes });
    }
    const names = async (text) =>
      (await search(clerk, { search: text })).records
        .map(({ name }) => name)
        .sort()
        .join();
    const expected = {
      '李　四': ['1号楼', '3-201', '２０１', '李四', '李 四', '号楼 3—201', '4444'],
      'Inside,Noted,Prefixed,Test': [
        PERSON.phone,
        '１００ ９９９９ ８８８８',
        '\u202a100-9999-8888\u202c',
        '99998888',
        `+86${PERSON.phone}`,
        '0086 100 9999 8888',
      ],
      'Noted,Test': [PERSON.idCard, '000000 20001231 999x', '20001231', '９９９ｘ'],
      Prefixed: ['+86100'],
      '示例·某': ['示例某', '例 某', ...[...'·.•‧・．･∙⋅●'].map((dot) => `例${dot}某`)],
      Noted: ['(010) 0000 0000', 'ring 100-9999-8888'],
      Inside: ['1234567', 'éMILE', 'emile strasse'],
      'Abroad,Landline': [
        '+86 10 8888 6666',
        '0086-10-88886666',
        '+86 (0)10 8888 6666',
        '010-8888-6666',
        '8888-66',
        '+86 10 8888',
      ],
      Landline: ['138-246', '246 8-1', '+86 138 2468 1357', '13824681357', '示例亲属', '例•亲'],
      '': ['3201', '10099998887', '+86 10 8888 6667'],
    };
    for (const [found, texts] of Object.entries(expected)) {
      for (const text of texts) expect([text, await names(text)]).toEqual([text, found]);
    }

    await edit(clerk, { ...first, phone: '10033330000' });
    expect([await names('10033330000'), await names(PERSON.phone)]).toEqual([
      'Test',
      'Inside,Noted,Prefixed',
    ]);
  });

  test('bad input names its field and stores nothing', async () => {
    const clerk = await (await start()).logIn('clerk');
    const [contact] = PERSON.contacts;
    const cases: [object, string][] = [
      [{ name: ' ' }, 'name'],
      [{ name: 'x'.repeat(51) }, 'name'],
      [{ name: 'a\0b' }, 'name'],
      [{ name: ['a'] }, 'name'],
      ...[...'\u200b\u200d\u3164\u2800\u0301\ufe0f\u00ad\u{e0041}'].map(
        (name): [object, string] => [{ name: `${name} ${name}` }, 'name'],
      ),
      [{ address: '\u115f' }, 'address'],
      [{ phone: MASKED.phone }, 'phone'],
      [{ contacts: [{ ...contact, name: '\u2060' }] }, 'contacts[0].name'],
      [{ idCard: '123' }, 'idCard'],
      [{ phone: null }, 'phone'],
      [{ address: undefined }, 'address'],
      [{ contacts: [null] }, 'contacts'],
      [{ contacts: Array(6).fill(contact) }, 'contacts'],
      [{ contacts: [{ ...contact, phone: undefined }] }, 'contacts[0].phone'],
      [{ contacts: [{ ...contact, relation: 'pet' }] }, 'contacts[0].relation'],
      [{ contacts: [{ ...contact, id: randomUUID() }] }, 'contacts[0].id'],
    ];
    for (const [changes, field] of cases) {
      expect(await outcome(create(clerk, changes))).toContain(`400 VALIDATION_FAILED ${field}`);
    }
    expect((await search(clerk)).total).toBe(24);
    const undeclared = { id: randomUUID(), keyId: 'clear', idCard: '000000200101010001' };
    expect((await create(clerk, undeclared)).id).not.toBe(undeclared.id);
    expect((await create(clerk, { name: '𠮷'.repeat(50) })).name).toBe('𠮷'.repeat(50));
  });

  test('of rival writes one wins, and the others get a 409', async () => {
    const clerk = await (await start()).logIn('clerk');
    const race = async (call) => (await Promise.all([1, 2, 3].map(() => outcome(call())))).sort();
    expect(await race(() => create(clerk))).toEqual([
      '409 ID_CARD_TAKEN',
      '409 ID_CARD_TAKEN',
      'ok',
    ]);
    const [newest, ...others] = (await search(clerk)).records;
    expect(await race(() => edit(clerk, newest))).toEqual([
      '409 EDIT_CONFLICT',
      '409 EDIT_CONFLICT',
      'ok',
    ]);
    const copy = { ...others[0], idCard: PERSON.idCard };
    expect(await outcome(edit(clerk, copy))).toBe('409 ID_CARD_TAKEN');
    // Edits of different residents do not get in each other's way.
    await Promise.all(others.map((resident) => edit(clerk, resident)));
  });

  test('the auditor sees masks, cannot search or sort by them, and cannot write', async () => {
    const registry = await start();
    const [clerk, auditor] = [await registry.logIn('clerk'), await registry.logIn('auditor')];
    const created = await create(clerk);
    expect(await read(auditor, created.id)).toMatchObject(MASKED);
    expect((await search(auditor, { search: 'Test Person' })).records).toMatchObject([MASKED]);
    for (const text of [PERSON.idCard, PERSON.phone, 'Invented', 'Test Relative', '10077776666']) {
      expect((await search(clerk, { search: text })).total).toBe(1);
      expect((await search(auditor, { search: text })).total).toBe(0);
    }
    expect(await search(auditor, { sort: 'idCard' })).toEqual(await search(auditor));
    expect(await outcome(reveal(auditor, created.id))).toBe('403 FORBIDDEN');
    expect(await outcome(create(auditor))).toBe('403 FORBIDDEN');
    expect(await outcome(edit(auditor, created))).toBe('403 FORBIDDEN');
    expect(await outcome(auditor.delete(`/residents/${created.id}`))).toBe('403 FORBIDDEN');
  });

  test('everyone gets masks, and a whole resident needs a purpose and a recent proof', async () => {
    const registry = await start();
    const admin = await registry.logIn('admin');
    const { id } = await create(admin);
    expect([await read(admin, id), (await search(admin)).records[0]]).toMatchObject([
      MASKED,
      MASKED,
    ]);
    expect(await outcome(reveal(admin, id, PERSON.phone))).toBe('400 VALIDATION_FAILED purpose');
    setClock(Date.now() + 6 * 60_000);
    expect(await outcome(reveal(admin, id))).toBe('403 CONFIRMATION_REQUIRED');
    await admin.confirm({ password: registry.passwords.admin });
    expect(await reveal(admin, id)).toMatchObject(PERSON);
  });

  test('an editor who sees masks neither stores one nor confirms a guess', async () => {
    const registry = await start();
    const admin = await registry.logIn('admin');
    const permissions = ['resident:view', 'resident:create', 'resident:edit'];
    const editor = await holderOf(registry, admin, 'editor', permissions);
    const { id } = await create(admin);
    const seen = await read(editor, id);

    const [contact] = seen.contacts;
    const halves = {
      phone: '1001***8888',
      address: `${seen.address}x`,
      contacts: [{ ...contact, name: 'Te**' }],
    };
    expect(await outcome(edit(editor, { ...seen, ...halves }))).toBe(
      '400 VALIDATION_FAILED phone address contacts[0].name',
    );
    await edit(editor, seen);
    const contacts = [{ ...seen.contacts[0], phone: undefined }];
    const change = { id, version: 2, name: 'Renamed', contacts };
    for (const idCard of [PERSON.idCard, '000000199001010001', '000000199001019999']) {
      expect(await outcome(create(editor, { idCard }))).toBe('403 FORBIDDEN');
      expect(await outcome(edit(editor, { ...change, idCard }))).toBe('403 FORBIDDEN');
    }
    const [stranger] = (await search(editor, { search: 'Resident 01' })).records[0].contacts;
    const borrowing = { ...change, contacts: [{ ...stranger, phone: undefined }] };
    expect(await outcome(edit(editor, borrowing))).toBe('400 VALIDATION_FAILED contacts[0].id');

    expect(await edit(editor, change)).toMatchObject({ ...MASKED, name: 'Renamed' });
    expect(await reveal(admin, id)).toMatchObject({ ...PERSON, name: 'Renamed' });
  });
}
