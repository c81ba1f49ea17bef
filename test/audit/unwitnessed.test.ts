import { describe, expect, test, vi } from 'vitest';
import { KEY, send } from '../support/peers.js';
import { serve } from '../support/serve.js';
import { collectWarnings } from '../support/warnings.js';
import { A1, caller, ID_CARD } from './trail.js';

const MANAGER = { id: 1, roles: [], permissions: ['reveal'] };
const WARNING = expect.stringMatching(/^Person\.idCard went whole .*audit\.middleware\(\)/);

/** The library as a new process has it, with no trail and no warning given. */
async function fresh() {
  vi.resetModules();
  const library = await import('../../src/index.js');
  class Person {
    @library.PlainField() id = 7;
    @library.Mask('idCard', { unless: 'reveal' }) idCard = ID_CARD;
  }
  const crypto = (exact) => library.fieldCrypto({ scheme: library.classic({ key: KEY }), exact });
  const person = (ctx) => void (ctx.body = new Person());
  const handlers = {
    marked: [library.plainResponse(Person), person],
    unmarked: [person],
    masked: [async (ctx) => (ctx.body = (await library.masked(Person, new Person(), ctx)).idCard)],
  };
  return {
    ...library,
    Person,
    handlers,
    crypto,
    warnings: collectWarnings('AUDIT_MISSING'),
    newTrail: () => library.createAudit({ keys: [A1], append() {} }),
    async start(...layers) {
      const { url, errors } = await serve([library.errorResponses(), caller, ...layers]);
      return { errors, get: (user) => send(url, { headers: { 'x-user': user } }) };
    },
  };
}

describe.each<[string, boolean]>([
  ['marked', true],
  ['marked', false],
  ['unmarked', false],
  ['masked', true],
])('on a route that is %s, with exact %s', (kind, exact) => {
  test('a forgotten middleware gets one warning, and only beside a trail', async () => {
    const { start, crypto, handlers, newTrail, warnings } = await fresh();
    const { get } = await start(crypto(exact), ...handlers[kind]);
    expect((await get('manager')).text).toContain(ID_CARD);
    const audited = await start(newTrail().middleware(), crypto(exact), ...handlers[kind]);
    expect((await audited.get('manager')).text).toContain(ID_CARD);
    await get('clerk');
    expect(warnings).toEqual([]);
    await get('manager');
    expect((await get('manager')).text).toContain(ID_CARD);
    expect(warnings).toEqual([WARNING]);
  });

  test('a middleware below the route lets no whole value out', async () => {
    const { start, crypto, handlers, newTrail } = await fresh();
    const { get, errors } = await start(crypto(exact), ...handlers[kind], newTrail().middleware());
    expect((await get('clerk')).status).toBe(200);
    const { status, text } = await get('manager');
    expect([status, text.includes(ID_CARD)]).toEqual([500, false]);
    expect(errors).toMatchObject([
      { code: 'CONFIG_INVALID', message: expect.stringContaining('must come before fieldCrypto') },
    ]);
  });
});

test('with no fieldCrypto, a middleware below the route gets the warning', async () => {
  const { start, handlers, newTrail, warnings } = await fresh();
  const { get } = await start(...handlers.unmarked, newTrail().middleware());
  expect((await get('manager')).text).toContain(ID_CARD);
  expect(warnings).toEqual([WARNING]);
});

test.each<[string, (library) => Promise<any>]>([
  ['masked', ({ masked, Person }) => masked(Person, new Person(), { state: { user: MANAGER } })],
  [
    'buildMenus',
    ({ buildMenus, Person }) =>
      buildMenus([{ id: 1, type: 'menu', title: 'a', meta: new Person() }], MANAGER).routes[0].meta,
  ],
])('%s works outside a request, with the warning', async (_, show) => {
  const library = await fresh();
  library.newTrail();
  expect((await show(library)).idCard).toBe(ID_CARD);
  expect(library.warnings).toEqual([WARNING]);
});
