// The messages that every contender handles. The keys and records are made up.
import { EncryptField, Nested, PlainField } from 'koa-field-crypt';

export const KEY = '00112233445566778899aabbccddeeff';
export const SECRET = 'ffeeddccbbaa99887766554433221100';
export const JWT_SECRET = 'a secret for the benchmark alone, long enough';

export const MARKED = ['name', 'idCard', 'phone'] as const;

export class Row {
  id!: number;
  @EncryptField() name!: string;
  sex!: string;
  @EncryptField() idCard!: string;
  @EncryptField() phone!: string;
  unit!: string;
}

export class Page {
  total!: number;
  @Nested(() => Row, { as: 'list' }) records!: Row[];
}

// For `exact`. The other contenders keep the classes that their users would write.
export class ExactRow {
  @PlainField() id!: number;
  @EncryptField() name!: string;
  @PlainField() sex!: string;
  @EncryptField() idCard!: string;
  @EncryptField() phone!: string;
  @PlainField() unit!: string;
}

export class ExactPage {
  @PlainField() total!: number;
  @Nested(() => ExactRow, { as: 'list' }) records!: ExactRow[];
}

export function exactPage({ total, records }: Page): ExactPage {
  const rows = records.map((one) => Object.assign(new ExactRow(), one));
  return Object.assign(new ExactPage(), { total, records: rows });
}

export function row(id: number): Row {
  return Object.assign(new Row(), {
    id,
    name: `示例${id % 10}`,
    sex: id % 2 ? 'F' : 'M',
    idCard: String(id).padStart(18, '0'),
    phone: String(id).padStart(11, '0'),
    unit: 'Sample Office',
  });
}

export function page(rows: number): Page {
  const records = Array.from({ length: rows }, (_, index) => row(index));
  return Object.assign(new Page(), { total: rows, records });
}

/** A copy of a row or page with `change` applied to each marked value. */
export function mapMarked(message: Row | Page, change: (value: string) => string): Row | Page {
  if ('records' in message) {
    return { ...message, records: message.records.map((one) => mapMarked(one, change) as Row) };
  }
  const copy = { ...message };
  for (const name of MARKED) copy[name] = change(copy[name]);
  return copy;
}
