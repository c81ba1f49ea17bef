import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { encrypted } from '../../src/index.js';
import { travel } from '../auth/app.js';
import { auditedApp, resident } from './trail.js';

const UNAVAILABLE = { code: 'AUDIT_UNAVAILABLE', status: 503 };
const soon = (check) => vi.waitFor(check, { timeout: 30_000 });

async function revealingApp(options = {}) {
  const app = await auditedApp(options);
  app.router.get('/:id', encrypted(), (ctx) => void (ctx.body = resident(Number(ctx.params.id))));
  const reveal = async (id) => (await app.get(`/${id}`)).status;
  const ids = () => app.details('disclosure').map(([group]) => group.ids[0]);
  async function expectHonest() {
    const { problems } = await app.audit.verify(app.rows, {
      checkpoints: [app.audit.checkpoint()],
    });
    expect(problems).toEqual([]);
  }
  return { ...app, reveal, ids, expectHonest };
}

/** Makes each `append` wait until the test lets it commit or fail. */
function hold({ table, commit }) {
  const held: { commit(): void; fail(): void }[] = [];
  table.append = (records) =>
    new Promise((resolve, reject) => {
      held.push({ commit: () => resolve(commit(records)), fail: () => reject(new Error('lost')) });
    });
  return held;
}

test('requests that arrive during an append share the next one', async () => {
  const app = await revealingApp({ timeout: 60_000 });
  let handled = 0;
  app.router.param('id', (_id, _ctx, next) => next().then(() => handled++));
  const held = hold(app);
  const first = app.reveal(0);
  await soon(() => expect(held).toHaveLength(1));
  const others = Array.from({ length: 30 }, (_, index) => app.reveal(index + 1));
  await soon(() => expect(handled).toBe(31));
  app.mend();
  held[0].commit();
  expect(new Set(await Promise.all([first, ...others]))).toEqual(new Set([200]));
  expect(app.batches.map((batch) => batch.length)).toEqual([1, 30]);
  await app.expectHonest();
});

test('a failed batch is sent again unchanged, though append wrote into it', async () => {
  const app = await revealingApp();
  app.table.append = (records) => {
    records.forEach((record) => Object.assign(record, { id: 1, detail: '' }));
    records.length = 0;
    throw 'no Error';
  };
  expect([await app.reveal(1), await app.reveal(2)]).toEqual([503, 503]);
  app.mend();
  expect(await app.reveal(3)).toBe(200);
  for (const batch of app.batches.slice(1, -1)) expect(batch).toEqual(app.batches[0]);
  // The first may have been stored, so it stays. The second never got a number.
  expect(app.ids()).toEqual([1, 3]);
  expect(app.warnings).toEqual([expect.stringContaining('type string was thrown')]);
  await app.expectHonest();
});

test('it sends again with no new request', async () => {
  const { audit, fail, mend, rows } = await auditedApp();
  fail();
  await expect(audit.write(undefined, 'first')).rejects.toMatchObject(UNAVAILABLE);
  // Not awaited, and no unhandled rejection.
  void audit.write(undefined, 'second');
  await expect(audit.flush()).rejects.toMatchObject(UNAVAILABLE);
  mend();
  await soon(() => expect(rows.map((row) => row.action)).toEqual(['first', 'second']));
});

test('an append that hangs is a 503, and may commit much later', async () => {
  const app = await revealingApp({ timeout: 50 });
  const held = hold(app);
  expect(await app.reveal(1)).toBe(503);
  expect(app.errors[0].cause.message).toBe('append did not end within 50 ms');
  app.mend();
  expect(await app.reveal(2)).toBe(200);
  held[0].commit();
  expect(await app.reveal(3)).toBe(200);
  expect(app.ids()).toEqual([1, 2, 1, 3]);
  await app.expectHonest();
});

test('an append that commits and then times out leaves a repeat, which is no tampering', async () => {
  const app = await revealingApp({ timeout: 50 });
  app.table.append = (records) => {
    app.commit(records);
    app.mend();
    return new Promise(() => {});
  };
  expect([await app.reveal(1), await app.reveal(2)]).toEqual([503, 200]);
  expect(app.ids()).toEqual([1, 1, 2]);
  await app.expectHonest();
});

test('an append that is always slower than the time-out still gets on', async () => {
  const { audit, table, commit, rows } = await auditedApp({ timeout: 50 });
  table.append = (records) => sleep(80).then(() => commit(records));
  for (const action of ['first', 'second']) await audit.write(undefined, action).catch(() => {});
  await soon(() => expect(rows.at(-1)?.action).toBe('second'));
});

test('the late failure of an old attempt refuses no later request', async () => {
  const app = await revealingApp({ timeout: 1000 });
  const held = hold(app);
  expect(await app.reveal(1)).toBe(503);
  const written = app.audit.write(undefined, 'later');
  await soon(() => expect(held).toHaveLength(2));
  held[0].fail();
  await sleep(1);
  app.mend();
  held[1].commit();
  await written;
  await app.expectHonest();
});

test('a checkpoint names only what is known to be stored', async () => {
  const { audit, rows, fail, expectHonest } = await revealingApp();
  await expectHonest();
  await audit.write(undefined, 'stored');
  fail();
  await audit.write(undefined, 'lost').catch(() => {});
  expect(audit.checkpoint()).toBe(`fa1:${rows[0].chain}:1:${rows[0].time}:${rows[0].tag}`);
  await expectHonest();
});

test('a full queue drops what is new, counts it, and leaves no gap', async () => {
  const app = await revealingApp();
  app.fail();
  const writes = Array.from({ length: 20_000 }, (_, n) => app.audit.write(undefined, `a${n}`));
  await Promise.allSettled(writes);
  app.mend();
  expect(await app.reveal(1)).toBe(200);
  await app.audit.flush();

  const kept = app.rows.filter((row) => /^a\d/.test(row.action)).length;
  const [dropped, ...more] = app.details('dropped');
  expect([kept < 10_000, kept + dropped.count, more]).toEqual([true, 20_000, []]);
  expect(Object.keys(dropped.actions)).toHaveLength(41);
  expect(Math.max(...app.batches.map((batch) => batch.length))).toBe(500);
  await app.expectHonest();
});

test("append runs outside the async context of a request's transaction", async () => {
  const transaction = new AsyncLocalStorage();
  const { audit, table } = await auditedApp();
  const seen: unknown[] = [];
  table.append = () => seen.push(transaction.getStore());
  await transaction.run('open', () => audit.write(undefined, 'delete'));
  expect(seen).toEqual([undefined]);
});

test('time does not go back with the clock', async () => {
  const { audit, rows } = await auditedApp();
  await audit.write(undefined, 'first');
  travel(-60_000);
  await audit.write(undefined, 'second');
  expect(rows[1].time).toBe(rows[0].time);
});
