// Why the exact writer refuses a body. Each text shows the declaration to write, and quotes no value.
import { FieldCryptError } from '../../errors.js';
import { classOf } from '../members.js';
import { typeOf } from '../plans/declared.js';
import type { Field, Plan } from '../plans/plan.js';
import { blocked } from './values.js';

const kindOf = (value: unknown): string =>
  typeof value === 'object' ? (classOf(value!)?.name ?? 'a plain object') : `a ${typeof value}`;

const placeOf = (field: Field | undefined): string => field?.label ?? 'the body';

export function notDeclared(row: unknown, plan: Plan | undefined, field?: Field): FieldCryptError {
  if (!plan?.dto) {
    return blocked(
      `${placeOf(field)} holds ${kindOf(row)}, and no DTO says what it has. Name one, as in ` +
        (field
          ? `@Nested(() => Dto) ${field.property}`
          : "encrypted(Dto), encrypted([Dto]) or encrypted(shape({ total: 'number', records: [Dto] }))"),
    );
  }
  return blocked(
    `${placeOf(field)} holds ${kindOf(row)} with none of the members that ${plan.dto.name} ` +
      'declares. Give each member that may cross @PlainField() or @EncryptField(), under the ' +
      "name that the row has. Declare a wrapper too, as in shape({ code: 'number', data: Dto })",
  );
}

export function notAScalar(value: object, field: Field): FieldCryptError {
  const { label, property } = field;
  const holds = `${label} holds ${kindOf(value)}`;
  if (ArrayBuffer.isView(value)) {
    return blocked(
      `${holds}. Send bytes as text: ` +
        `@Transform(({ value }) => value && Buffer.from(value).toString('base64')) ${property}`,
    );
  }
  const nest = `Declare what is inside with @Nested(() => Dto) ${property}`;
  const whole = `@${field.encrypt ? 'Encrypt' : 'Plain'}Field({ type: 'json' }) ${property}`;
  return blocked(
    typeOf(field) === 'json'
      ? `${holds}, which is not plain data. ${nest}`
      : `${holds}. ${nest}, or send plain data whole with ${whole}`,
  );
}

export function notLoaded(): FieldCryptError {
  return blocked('the body is a reference or a collection that is not loaded. Load it first');
}

export function markedInJson(name: string | undefined, field: Field): FieldCryptError {
  return blocked(
    `${field.label} is 'json' in clear, and holds ${name}, a class with marks. Declare it with ` +
      `@Nested(() => ${name}) ${field.property}, or @EncryptField({ type: 'json' }) ${field.property}`,
  );
}

export function encryptedByRow(field: Field, own: Field): FieldCryptError {
  const options = own.encrypt === 'string' ? '' : `{ type: '${own.encrypt}' }`;
  return blocked(
    `${field.label} would send in clear what ${own.label} encrypts. Declare it, in a class, as ` +
      `@EncryptField(${options}) ${field.property}`,
  );
}

export function wrongContainer(found: 'one' | 'list' | 'map', field?: Field): FieldCryptError {
  const what = { one: 'one value', list: 'a list', map: 'a Map' }[found];
  const inShape = { one: ', or in a shape without [ ]', list: ', or in a shape with [ ]', map: '' };
  return blocked(
    `${placeOf(field)} holds ${what}, which is not what is declared. Write ` +
      (field
        ? `@Nested(() => Dto, { as: '${found}' }) ${field.property}${inShape[found]}`
        : 'encrypted(Dto) for an object, and encrypted([Dto]) for a list'),
  );
}

export function notARow(value: unknown, field?: Field): FieldCryptError {
  const mend = typeof value === 'object' ? 'Await it first' : 'If it is JSON text, parse it first';
  return blocked(
    `${placeOf(field)} holds ${kindOf(value)} where a DTO belongs. ${mend}; a scalar needs ` +
      (field ? `@PlainField() ${field.property}` : "a wrapper, as in shape({ data: 'boolean' })"),
  );
}

export function pastLimit(fault: string, field?: Field): FieldCryptError {
  const detail = `the body ${fault}${field ? ` near ${field.label}` : ''}`;
  return new FieldCryptError('NOT_SERIALIZABLE', { detail });
}
