// Hides the difference between TypeScript's experimental decorators and the standard ones.
import { configError } from '../../errors.js';

/** A DTO class. */
export type Dto<T extends object = object> = abstract new (...args: never[]) => T;

/** Works as an experimental decorator and as a standard one. */
export type Decorator = (
  target: unknown,
  member?: string | symbol | DecoratorContext,
  descriptor?: PropertyDescriptor,
) => void;

// Compilers give standard decorators their `metadata` only if this exists, and Node 20 lacks it.
const METADATA = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata'));

/** Where a decorator stands. */
export interface Site {
  /** Stands for the class: the class itself, or its standard metadata object. */
  holder: object;
  /** Absent on a class. */
  member?: string;
  isMethod: boolean;
}

function isContext(value: unknown): value is DecoratorContext {
  return (
    typeof value === 'object' && value !== null && 'kind' in value && 'addInitializer' in value
  );
}

export function siteOf(name: string, ...[target, member, descriptor]: Parameters<Decorator>): Site {
  const misplaced = (): Error =>
    configError(
      `@${name}: expected a public instance member, not a static, #private or symbol one`,
    );
  if (isContext(member)) {
    if (!member.metadata) {
      throw configError(`@${name}: needs TypeScript 5.2 or later, or experimentalDecorators`);
    }
    if (member.kind === 'class') return { holder: member.metadata, isMethod: false };
    if (member.static || member.private || typeof member.name !== 'string') throw misplaced();
    return { holder: member.metadata, member: member.name, isMethod: member.kind === 'method' };
  }
  if (member === undefined) return { holder: target as object, isMethod: false };
  if (typeof target === 'function' || typeof member !== 'string') throw misplaced();
  const isMethod = typeof descriptor?.value === 'function';
  return { holder: (target as object).constructor, member, isMethod };
}

/** Without its parentheses a decorator would mark nothing, and the field would go out in clear. */
export function requireParentheses(name: string, args: IArguments, bare = false): void {
  const onMember = typeof args[0] !== 'string' && ['string', 'symbol'].includes(typeof args[1]);
  if (bare || onMember || isContext(args[1])) {
    throw configError(`@${name} needs its parentheses: write @${name}(…)`);
  }
}

/** A class and its bases, the class first. */
export function lineage(dto: Dto): Dto[] {
  const base: unknown = Object.getPrototypeOf(dto);
  if (typeof base !== 'function' || !base.prototype) return [dto];
  // Mongoose puts a discriminator's base model between the two, in the prototypes' chain alone.
  const parent = Object.getPrototypeOf(dto.prototype) as object | null;
  const isBetween = parent instanceof base && parent.constructor.prototype === parent;
  return [dto, ...lineage((isBetween ? parent.constructor : base) as Dto)];
}

/** The holders under which decorators on this very class, not its bases, have registered. */
export function holdersOf(dto: Dto): object[] {
  const metadata = Object.getOwnPropertyDescriptor(dto, METADATA)?.value as object | undefined;
  return metadata ? [dto, metadata] : [dto];
}

/** Refuses what is not a class, such as the `undefined` that a circular import leaves. */
export function checkDto(owner: string, dto: unknown): asserts dto is Dto {
  if (typeof dto !== 'function' || !dto.prototype) {
    throw configError(`${owner}: expected a DTO class; is it imported before this point?`);
  }
}
