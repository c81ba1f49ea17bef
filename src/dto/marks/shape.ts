import { configError } from '../../errors.js';
import { classOf, isObject } from '../members.js';
import type { Dto } from './decorator-sites.js';
import { FIELD_TYPES, type FieldMarks, type FieldType, registry } from './marks.js';

type Item = FieldType | Dto | ShapeMembers;

interface ShapeMembers {
  readonly [name: string]: Item | readonly [Item];
}

interface Values {
  string: string;
  number: number;
  boolean: boolean;
  date: Date;
  json: unknown;
}

type ValueOf<Given> = Given extends FieldType
  ? Values[Given]
  : Given extends Dto<infer Instance>
    ? Instance
    : Given extends readonly [infer One]
      ? ValueOf<One>[]
      : Shaped<Given>;

type Shaped<Members> = { -readonly [Name in keyof Members]: ValueOf<Members[Name]> };

/**
 * Makes a DTO class for a wrapper, as in `shape({ total: 'number', records: [Resident] })`. A value
 * is a type's name (a plain member), a class, a further object, or one of these in `[ ]`.
 */
export function shape<const Members extends ShapeMembers>(
  members: Members,
): new () => Shaped<Members> {
  if (!isMembers(members)) throw configError("shape: expected an object, as in { id: 'number' }");
  const Shape = class {};
  Object.defineProperty(Shape, 'name', { value: `shape({ ${Object.keys(members).join(', ')} })` });
  // No plan knows a new class, so none goes stale, and a shape may be made for a single call.
  const marks = Object.keys(members).map((name) => [name, marksOf(name, members[name])] as const);
  registry.byHolder.set(Shape, new Map(marks));
  return Shape as new () => Shaped<Members>;
}

export function isShape(dto: Dto): boolean {
  return dto.name.startsWith('shape(');
}

function isMembers(value: unknown): value is ShapeMembers {
  return isObject(value) && !Array.isArray(value) && !classOf(value);
}

function marksOf(name: string, given: unknown): FieldMarks {
  if (name in Object.prototype) throw configError(`shape: a member cannot be named "${name}"`);
  const isList = Array.isArray(given) && given.length === 1;
  const item: unknown = isList ? given[0] : given;
  const container = isList ? 'list' : 'one';
  const plainType = FIELD_TYPES.find((type) => type === item);
  if (plainType) return { plain: true, plainType, container };
  const dto = isMembers(item) ? shape(item) : item;
  if (typeof dto === 'function' && dto.prototype && !BUILT_IN.includes(dto)) {
    return { nested: () => dto as Dto, container };
  }
  throw configError(
    `shape ${name}: expected '${FIELD_TYPES.join("', '")}', a DTO class, an object, or one of ` +
      'these in [ ]. Is the class imported before this point?',
  );
}

const BUILT_IN: unknown[] = [String, Number, Boolean, Date, Object, Array];
