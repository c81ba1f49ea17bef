// `npm run bench:vault`: the vault's bars, each a ratio from one run. Exits with 1 if one is missed.
import { deepStrictEqual, ok } from 'node:assert';
import { createDecipheriv, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { createVault, Sealed, type VaultOptions } from 'koa-field-crypt/vault';

const ROUNDS = 21;
const [oldKey, newKey] = ['k1', 'k2'].map((id) => ({ id, secret: randomBytes(16) }));
const [oldIndexKey, newIndexKey] = [randomBytes(16), randomBytes(16)];

const tableUnder = (options: VaultOptions) =>
  createVault(options).table('residents', {
    rowId: 'id',
    columns: { idCard: {}, address: {}, phone: { indexes: { phoneIndex: 'exact' } } },
  });
const residents = tableUnder({ keys: [oldKey!], indexKeys: [oldIndexKey] });

const people = (length: number, from = 0) =>
  Array.from({ length }, (_, at) => ({
    id: from + at,
    idCard: String(from + at).padStart(18, '0'),
    address: `示例市示例区${from + at}号楼`,
    phone: String(10_000_000_000 + from + at),
  }));

const derive = (label: string) => createHmac('sm3', oldKey!.secret).update(label).digest();
const [encKey, macKey] = [derive('fv1 enc').subarray(0, 16), derive('fv1 mac')];

/** The same format with node:crypto alone: keys derived once, and a cipher for each value. */
function openPlainly(stored: string, column: string, id: number): unknown {
  const [, keyId, encoded] = stored.split('.');
  const bytes = Buffer.from(encoded!, 'base64url');
  const framed = [keyId!, 'residents', column, String(id)].map((part) => {
    const framedPart = Buffer.from(`\0\0\0\0${part}`);
    framedPart.writeUInt32BE(framedPart.length - 4);
    return framedPart;
  });
  const mac = createHmac('sm3', macKey).update(Buffer.concat([...framed, bytes.subarray(0, -16)]));
  ok(timingSafeEqual(mac.digest().subarray(0, 16), bytes.subarray(-16)));
  const cipher = createDecipheriv('sm4-cbc', encKey, bytes.subarray(0, 16));
  return JSON.parse(
    Buffer.concat([cipher.update(bytes.subarray(16, -16)), cipher.final()]).toString(),
  );
}

/** A tight loop for a table of one column, where the frame is made once too. */
function tightOpener(): (stored: string) => unknown {
  const frame = Buffer.from('\0\0\0\x02k1\0\0\0\x09residents\0\0\0\x06idCard\0\0\0\0');
  return (stored) => {
    const bytes = Buffer.from(stored.slice('fv1.k1.'.length), 'base64url');
    const mac = createHmac('sm3', macKey).update(frame).update(bytes.subarray(0, -16)).digest();
    ok(timingSafeEqual(mac.subarray(0, 16), bytes.subarray(-16)));
    const cipher = createDecipheriv('sm4-cbc', encKey, bytes.subarray(0, 16));
    return JSON.parse(
      Buffer.concat([cipher.update(bytes.subarray(16, -16)), cipher.final()]).toString(),
    );
  };
}

const repeated = (times: number, work: () => unknown) => async () => {
  for (let done = 0; done < times; done++) await work();
};

/** Each job's median in microseconds of CPU time. They take turns, so that noise hits all alike. */
async function medians(...jobs: (() => Promise<unknown>)[]): Promise<number[]> {
  const times = jobs.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, job] of jobs.entries()) {
      const before = process.cpuUsage();
      await job();
      const { user, system } = process.cpuUsage(before);
      times[at]!.push(user + system);
    }
  }
  return times.map((each) => each.sort((a, b) => a - b)[ROUNDS >> 1]!);
}

function report(name: string, ratio: number, bar: { least?: number; most?: number }, note: string) {
  const met = ratio >= (bar.least ?? 0) && ratio <= (bar.most ?? Infinity);
  if (!met) process.exitCode = 1;
  const wanted = bar.least ? `at least ${bar.least}` : `at most ${bar.most}`;
  console.log(`${met ? 'ok  ' : 'MISS'} ${name}: ${ratio.toFixed(2)}× (${wanted}); ${note}`);
}

const each = (time: number, count: number) => `${(time / count).toFixed(1)} µs`;

async function againstNodeCrypto() {
  const page = await residents.seal(people(100));
  const plainly = () =>
    page.map(({ id, idCard, address, phone }) => ({
      id,
      idCard: openPlainly(idCard, 'idCard', id),
      address: openPlainly(address, 'address', id),
      phone: openPlainly(phone, 'phone', id),
    }));
  deepStrictEqual(await residents.open(page), plainly());
  const [ours, theirs] = await medians(
    repeated(50, () => residents.open(page)),
    repeated(50, plainly),
  );
  const note = `${each(ours!, 15_000)} a value against ${each(theirs!, 15_000)}`;
  report(
    'opening 300 values, speed against a cipher for each',
    theirs! / ours!,
    { least: 1.5 },
    note,
  );
}

async function againstTightLoop() {
  const table = createVault({ keys: [oldKey!] }).table('residents', { columns: { idCard: {} } });
  const page = await table.seal(people(100).map(({ id, idCard }) => ({ id, idCard })));
  const open = tightOpener();
  const tightly = () => page.map(({ id, idCard }) => ({ id, idCard: open(idCard) }));
  deepStrictEqual(await table.open(page), tightly());
  const [ours, theirs] = await medians(
    repeated(100, () => table.open(page)),
    repeated(100, tightly),
  );
  const note = `${each(ours!, 10_000)} a row against ${each(theirs!, 10_000)}`;
  report(
    'opening 100 rows of one column, speed against a tight loop',
    theirs! / ours!,
    { least: 1.5 },
    note,
  );
}

class Resident {
  @Sealed() idCard!: string;
  @Sealed() address!: string;
  @Sealed({ indexes: { phoneIndex: 'exact' } }) phone!: string;
}

async function dtoAgainstColumns() {
  const vault = createVault({ keys: [oldKey!], indexKeys: [oldIndexKey] });
  const declared = vault.table('residents', { dto: Resident, rowId: 'id' });
  const listed = tableUnder({ keys: [oldKey!], indexKeys: [oldIndexKey] });
  const page = people(100);
  deepStrictEqual(await declared.open(await listed.seal(page)), page);
  const [ours, theirs] = await medians(
    repeated(10, async () => declared.open(await declared.seal(page))),
    repeated(10, async () => listed.open(await listed.seal(page))),
  );
  const note = `${each(ours!, 1000)} a row against ${each(theirs!, 1000)}`;
  // The two run the same code, so the margin is for noise alone.
  report(
    'sealing and opening, time with dto against columns',
    ours! / theirs!,
    { most: 1.05 },
    note,
  );
}

async function scaling(name: string, rows: object[], work: (rows: object[]) => Promise<unknown>) {
  const page = rows.slice(0, 100);
  const [small, large] = await medians(
    repeated(rows.length / 100, () => work(page)),
    () => work(rows),
  );
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  await sleep(5);
  await work(rows);
  await sleep(5);
  delay.disable();
  const note =
    `${each(large!, rows.length)} against ${each(small!, rows.length)}; ` +
    `longest pause of the event loop ${(delay.max / 1e6).toFixed(0)} ms`;
  report(`${name}, time a row at 10,000 rows against 100`, large! / small!, { most: 1.3 }, note);
}

async function resealingMemory() {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  const rotating = tableUnder({ keys: [newKey!, oldKey!], indexKeys: [newIndexKey, oldIndexKey] });
  const samples: NodeJS.MemoryUsage[] = [];
  for (let from = 0; from < 100_000; from += 500) {
    for (const row of await residents.seal(people(500, from))) ok(await rotating.reseal(row));
    if ((from + 500) % 10_000 !== 0) continue;
    collect();
    await sleep(20);
    collect();
    samples.push(process.memoryUsage());
  }
  const held = samples.map(({ heapUsed, external }) => heapUsed + external);
  const megabytes = (values: number[]) =>
    `${(values[0]! / 2 ** 20).toFixed(1)} to ${(values.at(-1)! / 2 ** 20).toFixed(1)} MB`;
  const note = `held ${megabytes(held)}, resident ${megabytes(samples.map(({ rss }) => rss))}`;
  const name = 'resealing 100,000 rows, most memory held against that after 10,000';
  report(name, Math.max(...held) / held[0]!, { most: 1.1 }, note);
}

await resealingMemory();
await againstNodeCrypto();
await againstTightLoop();
await dtoAgainstColumns();
await scaling('opening', await residents.seal(people(10_000)), (rows) => residents.open(rows));
await scaling('sealing', people(10_000), (rows) => residents.seal(rows));
