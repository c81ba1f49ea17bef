// The whole answer to each query in test/fixtures/hosts/orms/exact. A pattern stands for a 500,
// and is what its log line says.
import * as sample from '../../fixtures/hosts/orms/samples.js';
import { hidden, hiddenNumber } from './callers.js';

const { BORN, CARD_NO, FIRST, FORTUNE, MOVED_IN, OBJECT_ID, POINTS, SECOND, SETTINGS, UUID } =
  sample;

type Answers = Record<string, object | RegExp>;

const rest = { points: POINTS, movedIn: MOVED_IN, settings: SETTINGS };
const phone = '138****0001';
const first = { idCard: hidden(FIRST.idCard), phone, balance: hiddenNumber(1.1), ...rest };
const second = {
  idCard: hidden(SECOND.idCard),
  phone: '138****0002',
  balance: hiddenNumber(2500),
  ...rest,
};
const both = [first, second];
const amounts = { balance: hidden(FORTUNE), points: hidden(POINTS), movedIn: '2024**' };
const unit = { title: 'Sample Unit' };
const card = { cardNo: hidden(CARD_NO) };
const mobile = { mobile: '139****0003' };
const clerk = { ...mobile, ...card };
const birthday = hidden('19900101');

const ANY_ORM: Answers = {
  one: first,
  list: both,
  page: { count: 2, rows: both },
  raw: both,
  'some-columns': { phone },
  amounts,
  day: { born: `${BORN}T00:00:00.000Z` },
  'to-one': { phone, unit },
  'to-none': { phone, unit: null },
  'to-one-unloaded': { phone },
  'to-many': { ...unit, residents: both },
  'to-many-unloaded': unit,
  'inexact-number': /ResidentDto.balance does not fit.*type: 'string'/,
  'no-dto': /no DTO says what it has.*encrypted\(Dto\)/,
  'wrong-dto': /none of the members that ResidentDto declares/,
  'relation-as-scalar': /@Nested\(\(\) => Dto\) unit/,
};

const WITH_CLASSES: Answers = {
  ...ANY_ORM,
  'own-dto': clerk,
  'own-dto-unnamed': { ...clerk, unit },
  'own-masks': mobile,
  'own-masks-nested': { clerks: [mobile] },
  'own-secret-in-clear': /would send in clear what \w+.cardNo encrypts.*@EncryptField\(\) cardNo/,
  'own-marks-in-json': /a class with marks.*@Nested/,
};

const lazyRelations = (kind: string): Answers => ({
  [`lazy-${kind}-unloaded`]: { phone },
  [`lazy-${kind}-awaited`]: { phone, unit, residents: [first] },
  [`lazy-${kind}-empty`]: { phone, unit: null, residents: [] },
  [`lazy-${kind}-joined`]: { phone, unit, residents: [first] },
  [`lazy-${kind}-json`]: { id: 1 },
  [`lazy-${kind}-transform-unloaded`]: { phone },
  [`lazy-${kind}-transform`]: { phone, unit: unit.title },
});

export const LAZY_KINDS = ['class', 'schema-class', 'schema'];

const TYPEORM: Answers = {
  ...WITH_CLASSES,
  ...Object.assign({}, ...LAZY_KINDS.map(lazyRelations)),
  embedded: { account: { ...card, credit: '1.1' } },
  'relation-ids': unit,
  'own-dto-on-literal': clerk,
  'own-dto-on-new': clerk,
  'raw-many': /none of the members that ResidentDto declares/,
  tuple: /holds Resident with none of the members/,
};

const subdocuments = { main: card, others: [card], bank: card, byName: { spare: card } };
const scalars = {
  ...{ id: OBJECT_ID, key: UUID, owners: [hidden(OBJECT_ID)], tags: ['a', 'b'] },
  ...{ small: '7', large: POINTS, ratio: 0.5, floors: 3 },
  ...{ scores: { best: FORTUNE }, extra: { by: OBJECT_ID } },
};

export const ANSWERS: Record<string, Answers> = {
  typeorm: TYPEORM,
  'typeorm-0.3': TYPEORM,
  sequelize: {
    ...WITH_CLASSES,
    'find-and-count': { count: 2, rows: both },
    aliased: { number: first.idCard, birthday, born: BORN },
    aggregate: { total: 3 },
    'aliased-in-include': { unit: { name: unit.title } },
    separate: { ...unit, residents: both },
    through: { members: [{ Membership: card }] },
    'set-data-value': { head: mobile },
    scoped: mobile,
    defined: card,
    'own-dto-on-raw': clerk,
    'raw-nested': { phone, unit },
    'raw-dotted': { phone },
  },
  'mikro-orm': {
    ...WITH_CLASSES,
    'holders-unloaded': { id: 1 },
    'holders-loaded': { id: 1, ...card, motto: 'Sample', members: both, head: mobile },
    'collection-of-references': { id: 1 },
    'collection-partly-loaded': { id: 1 },
    'loaded-by-another-query': { phone, unit },
    embedded: { account: card },
    hidden: { title: 'Sample Club' },
    'collection-as-body': both,
    'reference-as-body': mobile,
    'reference-as-body-unnamed': clerk,
    'references-as-body': [mobile],
    'unloaded-collection-as-body': /not loaded/,
    'unloaded-reference-as-body': /not loaded/,
    'bare-reference-as-body': /not loaded/,
    'cursor-as-list': both,
    'cursor-as-page': /holds Resident with none of the members/,
    'cursor-members': { count: 3, rows: both },
    'both-ways': /holds a cycle/,
  },
  mongoose: {
    ...WITH_CLASSES,
    subdocuments,
    'subdocuments-lean': subdocuments,
    scalars,
    'scalars-lean': scalars,
    'amounts-lean': amounts,
    ids: { unit: OBJECT_ID },
    'virtual-id': { id: OBJECT_ID },
    'map-and-virtual': { ...unit, byRole: { head: mobile }, people: both },
    'map-unpopulated': unit,
    'map-unpopulated-lean': unit,
    'to-one-lean': { phone, unit },
    'to-one-unloaded-lean': { phone },
    aggregate: [first],
    discriminator: mobile,
    'own-dto-on-lean': clerk,
    'lean-has-no-marks': { role: 'clerk', cardNo: CARD_NO },
    typegoose: card,
    'typegoose-unnamed': /no DTO says what it has/,
    'subdocument-as-json': /not plain data.*@Nested\(\(\) => Dto\) main/,
    'not-awaited': /Await it first/,
  },
  prisma: {
    ...ANY_ORM,
    extended: { birthday, doubled: 2.2 },
    'extended-columns': both,
    'extended-include': { residents: [{ birthday, doubled: 2.2 }] },
    count: { _count: { residents: 2 } },
    sums: { _sum: { balance: 2501.1, points: String(2n * BigInt(POINTS)) } },
    'part-of-json': { settings: { theme: 'dark' } },
    bytes: /holds Uint8Array.*@Transform/,
    'bytes-as-text': { photo: 'AQ==' },
    'not-awaited': /Await it first/,
  },
  kysely: { ...ANY_ORM, count: { total: 3 }, updated: { numUpdatedRows: 1 } },
};
