// Corners of class-transformer, with its own executor as the judge.
import {
  Exclude,
  Expose,
  instanceToPlain,
  plainToInstance,
  Transform,
  Type,
} from 'class-transformer';
import { expect, test } from 'vitest';
import { decrypted, encrypted, EncryptField, Nested } from '../../src/index.js';
import { Contact, make, Person } from '../support/dtos.js';
import { enc, send, sendClassic } from '../support/peers.js';
import { serveRoute } from '../support/route.js';

const declared = (type) => Reflect.metadata('design:type', type);

async function sent(body, dto?) {
  return (await send((await serveRoute([encrypted(dto)], () => body)).url)).json;
}

@Exclude()
class View {
  @Expose() shown = 1;
}
class Entity extends View {
  hidden = 'Secret';
}
class Narrowed {
  @Type(() => View) view = new Entity();
}
class Starred {
  raw = 'Secret';
  @Expose({ name: 'raw' }) get stars() {
    return '*'.repeat(this.raw.length);
  }
}
class Replaced {
  @Exclude() id = 17;
  @Expose({ name: 'id' }) get publicId() {
    return `u-${this.id}`;
  }
  toJSON() {
    return instanceToPlain(this);
  }
}
@Exclude()
class Renamed {
  @Expose({ name: 'id' }) uuid = 'u-1';
  id = 17;
}
class Containers {
  @Type(() => Number) grid = [[116.4, 39.9], [3]];
  @Type(() => Number) @declared(Map) counts = new Map([['a', 1]]);
  @Type(() => String) @declared(Set) labels = new Set(['a']);
}

test.each([Narrowed, Starred, Replaced, Renamed, Containers])('sends %o alike', async (Dto) => {
  expect(await sent(new Dto())).toEqual(instanceToPlain(new Dto()));
});

test("a route's DTO holds for a subclass's instance, and its renamed getter for a row", async () => {
  expect(await sent(new Entity(), View)).toEqual({ shown: 1 });
  expect(await sent({ raw: 'Secret' }, Starred)).toEqual({ raw: '******' });
});

class Defaults {
  @Expose({ toClassOnly: true }) @Transform(({ value }) => value ?? 20) size!: number;
  @Expose({ toPlainOnly: true }) @Transform(({ value }) => value ?? 20) page = 5;
}
class Baseless {
  @Type(undefined, { discriminator: { property: 'kind', subTypes: [{ name: 'v', value: View }] } })
  item!: object;
}

test.each<[any, object]>([
  [Defaults, {}],
  [Renamed, { id: 'a', uuid: 'b' }],
  [Containers, { grid: [['1'], [2]], counts: { b: '2' }, labels: [1, 1] }],
  [Baseless, { item: { kind: 'v', shown: 2 } }],
])('receives %o alike', async (Dto, body) => {
  const { url, seen } = await serveRoute([decrypted(Dto)], () => ({}));
  await sendClassic(url, body, body);
  expect(seen).toStrictEqual([plainToInstance(Dto, structuredClone(body))]);
});

test.each([
  ['newObject', (help) => (help.newObject.isContact ? Contact : View)],
  ['a parameter with a default', ({ object }: any = {}) => (object?.isContact ? Contact : View)],
])('@Type may pick the class by %s', async (_, pick) => {
  class Picked {
    isContact = true;
    @Type(pick) main = { phone: '1' };
  }
  expect((await sent(new Picked())).main).toEqual({ phone: enc('1') });
});

class Member {
  @Expose() nick!: string;
  @EncryptField() phone!: string;
}
class Club {
  @EncryptField() title = 'Sample';
  @Nested(() => Member, { as: 'map' }) declared: any;
  @Nested(() => Member) guessed: any;
}

test.each(['nick', 'phone', 'other'])(
  'rows in a map are encrypted under the key %s',
  async (key) => {
    const rows = (hide) => ({ [key]: { phone: hide('1') }, second: { phone: hide('2') } });
    const map = new Map(Object.entries(rows(String)));
    for (const declared of [map, rows(String)]) {
      const json = await sent(make(Club, { declared, guessed: map }));
      expect([json.declared, json.guessed]).toEqual([rows(enc), rows(enc)]);
    }
  },
);

test('one row in place of a map is encrypted, and a Map that could be either is blocked', async () => {
  expect((await sent(make(Club, { declared: { phone: '1' } }))).declared).toEqual({
    phone: enc('1'),
  });
  const either = new Map([['address', { street: 'Secret' }]]);
  expect((await sent(either, Person)).error).toBe('PLAINTEXT_BLOCKED');
});
