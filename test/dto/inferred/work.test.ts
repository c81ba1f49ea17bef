// The walk's work is counted here in reads. `npm run limits` has its time and memory.
import { Exclude, Expose } from 'class-transformer';
import { describe, expect, test } from 'vitest';
import { Budget } from '../../../src/dto/inferred/to-json/budget.js';
import { encrypted, EncryptField, Nested, plainResponse } from '../../../src/index.js';
import { make } from '../../support/dtos.js';
import { enc, send } from '../../support/peers.js';
import { serveRoute } from '../../support/route.js';

const times = (length, item) => Array.from({ length }, (_, at) => item(at));

class Entry {}
class Resident {
  @EncryptField() idCard;
}

async function answer(marks, body) {
  const { url, errors } = await serveRoute(marks, () => body);
  return { ...(await send(url)), errors };
}

function counter() {
  const count = { reads: 0 };
  const watched = (object, key, value) =>
    Object.defineProperty(object, key, { enumerable: true, get: () => (count.reads++, value) });
  return [count, watched] as const;
}

describe('a cycle', () => {
  test.each<[string, (body) => unknown]>([
    ['to itself', (body) => body],
    ['through a list and a Map', (body) => [new Map([['a', body]])]],
    ['through toJSON', (body) => ({ toJSON: () => ({ ...body }) })],
  ])('%s is refused before its rows are read again and again', async (_, link) => {
    for (const marks of [[], [plainResponse()], [encrypted()]]) {
      const [count, watched] = counter();
      const body: any = { rows: [watched({}, 'id', 1)] };
      body.next = link(body);
      const { json, errors } = await answer(marks, body);
      expect(json.error).toBe('NOT_SERIALIZABLE');
      expect(errors[0].message).toContain('holds a cycle');
      expect(count.reads).toBeLessThan(12);
    }
  });

  test('of wrappers that toJSON makes anew is refused', async () => {
    const rows = times(2000, () => ({}));
    const view = () => ({ toJSON: () => ({ rows, parent: view() }) });
    const { errors } = await answer([plainResponse()], view());
    expect(errors[0].message).toContain('holds a cycle');
  });

  test('that a nested DTO cuts is none, nor is an object that stands twice', async () => {
    @Exclude()
    class Summary {
      @Expose() id;
    }
    class Detail extends Resident {
      @Nested(() => Summary) head;
    }
    const row: any = { id: 1, idCard: 'a' };
    row.head = row;
    const sent = { id: 1, idCard: enc('a'), head: { id: 1 } };
    expect((await answer([encrypted(Detail)], [row, row])).json).toEqual([sent, sent]);
  });
});

describe('what an object with toJSON holds', () => {
  test('is not read where no instance could account for the row', async () => {
    const [count, watched] = counter();
    const held = new Map([[1, watched(new Entry(), 'total', 1)]]);
    const { json } = await answer([], { held, toJSON: () => ({ total: 1 }) });
    expect([json, count.reads]).toEqual([{ total: 1 }, 0]);
  });

  test('is searched whole, so the last of many instances keeps its marks', async () => {
    const held = new Map(times(20_000, (id) => [id, make(Resident, { id, idCard: `card${id}` })]));
    const body = { held, toJSON: () => ({ last: { ...held.get(19_999) } }) };
    expect((await answer([encrypted()], body)).json).toEqual({
      last: { id: 19_999, idCard: enc('card19999') },
    });
  });

  test('is refused past the budget, with the mend', async () => {
    const held = Object.assign([], { 60_000_000: 0 });
    const { json, errors } = await answer([], { held, toJSON: () => ({ total: 12_345 }) });
    expect(json.error).toBe('NOT_SERIALIZABLE');
    expect(errors[0].message).toMatch(/holds far more than it sends.*#private.*exact: true/);
  });

  test('may be the larger, the more is sent', () => {
    const ids = times(20_000, (id) => id);
    const budget = new Budget();
    budget.earn({ ids, again: ids });
    budget.spend(7_000_000);
    expect(() => budget.spend(1000)).toThrow(/holds far more than it sends/);
  });

  test('rows with a name each are read a few times, not once for each name', async () => {
    let reads = 0;
    const get = (target, key) => (reads++, target[key]);
    const rows = times(1000, (at) => new Proxy(make(Entry, { [`m${at}`]: at }), { get }));
    const plain = times(1000, (at) => ({ [`m${at}`]: at }));
    const { json } = await answer([], { rows, toJSON: () => ({ rows: plain }) });
    expect(json).toEqual({ rows: plain });
    expect(reads).toBeLessThan(1000 * 100);
  });

  test('a relation under the last of many names keeps its marks', async () => {
    const resident = make(Resident, { idCard: '' });
    const rows = times(200, (at) => make(Entry, { [`m${at}`]: at < 199 ? at : resident }));
    const body = { rows, toJSON: () => ({ rows: JSON.parse(JSON.stringify(rows)) }) };
    expect((await answer([encrypted()], body)).json.rows[199]).toEqual({
      m199: { idCard: enc('') },
    });
  });
});
