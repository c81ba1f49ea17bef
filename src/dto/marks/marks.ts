import { checkChoice, checkOptions, configError } from '../../errors.js';
import {
  type Decorator,
  type Dto,
  holdersOf,
  lineage,
  requireParentheses,
  siteOf,
} from './decorator-sites.js';

/** What an encrypted field holds. A list is encrypted item by item, unless it is `'json'`. */
export type FieldType = 'string' | 'number' | 'boolean' | 'date' | 'json';

export const FIELD_TYPES: readonly FieldType[] = ['string', 'number', 'boolean', 'date', 'json'];

export type Container = 'one' | 'list' | 'set' | 'map';

export interface MaskRule {
  /** Describes the rule in a route review. */
  label: string;
  apply(text: string): string;
  /** Whether this caller (`ctx.state.user`, if any) sees the whole value. */
  revealedTo(viewer: unknown): boolean;
  /** Whether a text is itself such a mask. Absent in the marks of an older copy of this package. */
  isMask?(text: string): boolean;
  sentBack?: 'refuse' | 'drop';
  /** Set where a route's `unmask` has taken it away. */
  lifted?: boolean;
}

export type IndexKind = 'exact' | { last: number };

/** How a column is sealed and found. */
export interface ColumnOptions {
  /** Index columns by name: a digest of the whole value, or of its last characters. */
  indexes?: Readonly<Record<string, IndexKind>>;
  /** Runs after the built-in normalisation, on what is indexed and on what is looked up. */
  normalize?: (text: string) => string;
  /** A `'date'` is stored as ISO 8601 and opens as a `Date`. */
  type?: FieldType;
}

export interface FieldMarks {
  encrypt?: FieldType;
  nested?: () => Dto;
  container?: Container;
  mask?: MaskRule;
  plain?: boolean;
  plainType?: FieldType | undefined;
  sealed?: ColumnOptions;
}

interface Registry {
  byHolder: WeakMap<object, Map<string, FieldMarks>>;
  /** Each encrypted property name, with its holders: classes, or standard decorators' metadata. */
  encryptedNames: Map<string, Set<object>>;
  /** Likewise each masked one. An older copy of this package may have made the registry without it. */
  maskedNames?: Map<string, Set<object>>;
  sealedNames?: Map<string, Set<object>>;
  /** Changes with every new mark, so that caches know when they are stale. */
  version: number;
}

// Shared by all copies of this package in a process: a mark that one copy missed would leak.
export const registry: Registry = ((globalThis as { [key: symbol]: Registry | undefined })[
  Symbol.for('koa-field-crypt.marks.v1')
] ??= { byHolder: new WeakMap(), encryptedNames: new Map(), version: 0 });

/** Refuses marks that cannot stand on one member together. */
export function checkMarks(label: string, { encrypt, plain, plainType, mask }: FieldMarks): void {
  if (encrypt && plain) throw configError(`${label} has @EncryptField and @PlainField; keep one`);
  const type = encrypt ?? plainType;
  if (mask && (type === 'boolean' || type === 'json')) {
    throw configError(`${label}: a mask is text, so the type must be 'string', 'number' or 'date'`);
  }
}

export function fieldDecorator(name: string, marks: FieldMarks): Decorator {
  return (...args) => {
    const { holder, member, isMethod } = siteOf(name, ...args);
    if (member === undefined || isMethod) throw configError(`@${name} goes on a field or a getter`);
    const fields = registry.byHolder.get(holder) ?? new Map<string, FieldMarks>();
    const all = { ...fields.get(member), ...marks };
    checkMarks(member, all);
    registry.byHolder.set(holder, fields.set(member, all));
    const names = marks.mask
      ? (registry.maskedNames ??= new Map())
      : marks.sealed
        ? (registry.sealedNames ??= new Map())
        : marks.encrypt && registry.encryptedNames;
    names?.set(member, (names.get(member) ?? new Set()).add(holder));
    registry.version++;
  };
}

/** The marks that this very class declares, in their order. */
export function ownMarks(dto: Dto): [property: string, marks: FieldMarks][] {
  return holdersOf(dto).flatMap((holder) => [...(registry.byHolder.get(holder) ?? [])]);
}

/** The marks of a class and its bases, by property. The nearest of each kind holds. */
export function allMarks(dto: Dto): Map<string, FieldMarks> {
  const all = new Map<string, FieldMarks>();
  for (const [property, marks] of lineage(dto).reverse().flatMap(ownMarks)) {
    all.set(property, { ...all.get(property), ...marks });
  }
  return all;
}

/** Marks a field as encrypted on the wire. Null and absent values stay so. */
export function EncryptField(options: { type?: FieldType } = {}): Decorator {
  requireParentheses('EncryptField', arguments, typeof options === 'function');
  checkOptions('@EncryptField', options, ['type']);
  const { type = 'string' } = options;
  checkChoice('@EncryptField type', type, FIELD_TYPES);
  return fieldDecorator('EncryptField', { encrypt: type });
}

/** Declares a member that crosses in clear. Without a type: a scalar, a date or a list of those. */
export function PlainField(options: { type?: FieldType } = {}): Decorator {
  requireParentheses('PlainField', arguments, typeof options === 'function');
  checkOptions('@PlainField', options, ['type']);
  if (options.type !== undefined) checkChoice('@PlainField type', options.type, FIELD_TYPES);
  return fieldDecorator('PlainField', { plain: true, plainType: options.type });
}

/**
 * Marks a field as a nested DTO, or a list of them. `as` says which, so that a request with the
 * other shape is refused; `'set'` and `'map'` also choose what the handler receives.
 */
export function Nested(dto: () => Dto, options: { as?: Container } = {}): Decorator {
  requireParentheses('Nested', arguments);
  if (typeof dto !== 'function' || /^class\b/.test(Function.prototype.toString.call(dto))) {
    throw configError('@Nested: expected a function that gives the class: @Nested(() => Address)');
  }
  checkOptions('@Nested', options, ['as']);
  if (options.as === undefined) return fieldDecorator('Nested', { nested: dto });
  checkChoice('@Nested as', options.as, ['one', 'list', 'set', 'map']);
  return fieldDecorator('Nested', { nested: dto, container: options.as });
}
