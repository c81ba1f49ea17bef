// For any DTO and any data, what is not declared neither leaves nor reaches the handler.
import { inspect } from 'node:util';
import fc from 'fast-check';
import bodyParser from 'koa-bodyparser';
import { expect, test } from 'vitest';
import * as library from '../../../src/index.js';
import { fuzz } from '../../support/fuzz.js';
import { enc, KEY, send, sendClassic } from '../../support/peers.js';
import { serve } from '../../support/serve.js';

const { decrypted, EncryptField, encrypted, Nested, PlainField } = library;
const PLANTED = 'planted-secret';
const NAMES = ['id', 'name', 'idCard', 'id_card', 'data', 'code', '名', '0', 'a"b', 'length'];

const members = fc.letrec((tie) => ({
  member: fc.oneof(
    { maxDepth: 3 },
    fc.record({
      kind: fc.constantFrom('plain', 'encrypted', 'undeclared'),
      value: fc.string({ unit: 'grapheme', maxLength: 5 }),
    }),
    fc.record({ kind: fc.constantFrom('one', 'list'), below: tie('dto') }),
  ),
  dto: fc.record({
    members: fc.dictionary(fc.constantFrom(...NAMES), tie('member'), { maxKeys: 5 }),
    form: fc.constantFrom('plain', 'instance', 'inherited', 'getters'),
    hasToJson: fc.boolean(),
    // Where an object stands in place of a scalar, the message must be refused.
    smuggles: fc.nat(11).map((n) => n === 5),
  }),
})).dto;

const entriesOf = (spec): [string, any][] => Object.entries(spec.members);
const isScalar = ({ kind }) => kind === 'plain' || kind === 'encrypted';

function classOf(spec) {
  const Dto = class {};
  PlainField()(Dto.prototype, 'always');
  for (const [name, member] of entriesOf(spec)) {
    const Below = member.below && classOf(member.below);
    const mark = { plain: PlainField(), encrypted: EncryptField() }[member.kind];
    (Below ? Nested(() => Below, { as: member.kind }) : mark)?.(Dto.prototype, name);
  }
  return (spec.Dto = Dto);
}

/** The data of a spec. `secret` gives an encrypted value's spelling; `dress` plants the rest. */
function dataOf(spec, secret, dress?) {
  const data = { always: dress && spec.smuggles ? { inner: PLANTED } : 1 };
  for (const [name, { kind, value, below }] of entriesOf(spec)) {
    const inner = below && dataOf(below, secret, dress);
    if (below) data[name] = kind === 'list' ? [inner] : inner;
    else if (isScalar({ kind })) data[name] = kind === 'plain' ? value : secret(value);
    else if (dress) data[name] = value === '' ? PLANTED : { [value]: [{ always: PLANTED }] };
  }
  return dress ? dress({ ...data, passwordHash: PLANTED }, spec) : data;
}

function asRow(data, { form, hasToJson, Dto }) {
  if (hasToJson) data.toJSON = () => ({ always: PLANTED });
  if (form === 'instance') return Object.assign(new Dto(), data);
  if (form === 'inherited') return Object.create(data);
  if (form === 'plain') return Object.assign(Object.create({ hidden: PLANTED }), data);
  const getters = Object.keys(data).map((name) => [name, { get: () => data[name] }]);
  return Object.create(Object.prototype, Object.fromEntries(getters));
}

const smuggles = (spec) =>
  spec.smuggles || entriesOf(spec).some(([, { below }]) => below && smuggles(below));
const same = (value) => value;

test('no planted text is in a response or reaches the handler', async () => {
  let route;
  const { url, errors } = await serve([
    library.errorResponses(),
    bodyParser(),
    library.fieldCrypto({ scheme: library.classic({ key: KEY }), exact: true }),
    (ctx) => route(ctx),
  ]);
  const outcomes = new Set();
  const property = fc.asyncProperty(members, async (given) => {
    const spec = structuredClone(given);
    const Dto = classOf(spec);
    route = (ctx) => encrypted(Dto)(ctx, async () => (ctx.body = dataOf(spec, same, asRow)));
    const response = await send(url);
    let input;
    route = (ctx) =>
      decrypted(Dto)(ctx, async () => ((input = ctx.state.input), (ctx.status = 204)));
    const request = await sendClassic(url, dataOf(spec, enc, same), dataOf(spec, same, same));

    const seen = inspect([response.text, request.text, input, errors.splice(0)], {
      depth: null,
      showHidden: true,
    });
    expect(seen).not.toContain(PLANTED);
    outcomes.add(response.status);
    if (smuggles(spec)) return void expect([response.status, request.status]).toEqual([500, 400]);
    expect(response.json).toEqual(dataOf(spec, enc));
    expect(input).toEqual(dataOf(spec, same));
  });
  await fuzz(property, 150);
  expect([...outcomes].sort()).toEqual([200, 500]);
});
