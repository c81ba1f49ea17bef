import { Exclude } from 'class-transformer';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encrypted, EncryptField, Mask } from '../../../src/index.js';
import { fuzz } from '../../support/fuzz.js';
import { dec, send } from '../../support/peers.js';
import { serveRoute } from '../../support/route.js';

class Collection {
  #items;
  constructor(items) {
    this.#items = items;
  }
  *[Symbol.iterator]() {
    yield* this.#items;
  }
  toJSON() {
    return this.#items;
  }
}

class Reference {
  constructor(readonly entity) {}
  toJSON() {
    return flatten(this.entity);
  }
}

/** What an ORM's `toJSON` does: plain data all the way down, with each list in `order`. */
function flatten(value, order = (list) => list) {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Reference) return flatten(value.entity, order);
  if (Symbol.iterator in value && !(value instanceof Map)) {
    return order(Array.from(value as any, (item) => flatten(item, order)));
  }
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, member]) => [key, flatten(member, order)]));
}

const TO_JSON = {
  none: undefined,
  shallow: (self) => ({ ...self }),
  deep: (self) => flatten(self),
  reversed: (self) => flatten(self, (list) => list.reverse()),
  filtered: (self) => flatten(self, (list) => list.slice(1)),
  extended: (self) => ({ ...flatten(self), label: 'computed' }),
};

class Citizen {
  @EncryptField() idCard;
  @Mask('phone') mobile;
  @Exclude() pin;
}
class Vehicle {
  @EncryptField() plate;
}
/** Has no marks, and a member with another class's marked name. */
class Garage {}

let serial = 0;
const MEMBERS = new Map<any, () => object>([
  [
    Citizen,
    () => ({
      idCard: `SECRET${serial}`,
      mobile: `138SECRET${serial}0001`,
      pin: `SECRET${serial}p`,
    }),
  ],
  [Vehicle, () => ({ plate: `SECRET${serial}` })],
  [Garage, () => ({ plate: `open${serial}` })],
]);

const kinds = [...MEMBERS].flatMap(([Base, members]) =>
  Object.values(TO_JSON).map((toJSON) => {
    class Kind extends Base {}
    if (toJSON) {
      Kind.prototype.toJSON = function () {
        return toJSON(this);
      };
    }
    return (more) => Object.assign(new Kind(), { id: ++serial }, members(), more);
  }),
);

const { graph } = fc.letrec<any>((self) => {
  const members = fc.dictionary(fc.constantFrom('a', 'b', '999'), self('graph'), { maxKeys: 3 });
  const items = fc.array(self('graph'), { maxLength: 3 });
  const instance = fc.tuple(fc.constantFrom(...kinds), members).map(([make, more]) => make(more));
  return {
    graph: fc.oneof(
      { maxDepth: 4, depthSize: 'max' },
      fc.constantFrom(...kinds).map((make) => make({})),
      { arbitrary: instance, weight: 4 },
      instance.map((entity) => new Reference(entity)),
      items,
      items.map((list) => new Set(list)),
      items.map((list) => new Collection(list)),
      members,
      members.map((object) => new Map(Object.entries(object))),
    ),
  };
});

test('no marked value is in any strict response, however its graph is flattened', async () => {
  let body;
  const marked = await serveRoute([encrypted()], () => body, { strict: true });
  const unmarked = await serveRoute([], () => body, { strict: true });
  const answers = { sent: 0, refused: 0 };
  await fuzz(
    fc.asyncProperty(graph, async (value) => {
      body = { data: value };
      const [{ status, text }, clear] = [await send(marked.url), await send(unmarked.url)];
      expect(text + clear.text).not.toContain('SECRET');
      answers[status === 200 ? 'sent' : 'refused']++;
      if (status !== 200) return;
      // Nothing is lost either: the response is the plain JSON, but for the marks.
      const expected = JSON.parse(
        JSON.stringify(body, function (key, member) {
          return member instanceof Map
            ? Object.fromEntries(member)
            : member instanceof Set
              ? [...member]
              : member;
        }),
        (key, member) => (key === 'pin' ? undefined : key === 'mobile' ? '138' : member),
      );
      const opened = JSON.parse(text, (key, member) => {
        if (key === 'mobile') return member.replace(/\*+0001$/, '');
        return typeof member === 'string' && /^[0-9a-f]{32}$/.test(member) ? dec(member) : member;
      });
      expect(opened).toEqual(expected);
    }),
    300,
  );
  // The property must not hold by refusing. An unmarked class alone, with a marked name, is refused.
  expect(answers.sent).toBeGreaterThan(3 * answers.refused);
});
