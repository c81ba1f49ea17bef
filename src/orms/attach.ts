// The ORMs' public hooks can be switched off and miss some calls, so the plug-ins attach below them.
import { configError } from '../errors.js';

// The ORMs are optional, so their types are not here to compile against.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Untyped = any;

type Method = (...args: Untyped[]) => Untyped;

const wrapped = new WeakMap<object, Set<string>>();

/** Puts `around` in a method's place, once for each holder. Fails if the ORM has no such method. */
export function wrap<Self = Untyped>(
  holder: object,
  name: string,
  around: (self: Self, original: Method, ...args: Untyped[]) => unknown,
): void {
  const names = wrapped.get(holder) ?? new Set();
  if (names.has(name)) return;
  const original = requireMethod(holder, name);
  wrapped.set(holder, names.add(name));
  Object.defineProperty(holder, name, {
    configurable: true,
    writable: true,
    value(this: Self, ...args: unknown[]) {
      return around(this, original.bind(this), ...args);
    },
  });
}

export function requireMethod(holder: object, name: string): Method {
  const method: unknown = Reflect.get(holder, name);
  if (typeof method === 'function') return method as Method;
  throw configError(
    `useVault: this version of the ORM has no ${name}, where the vault attaches. ` +
      'Use TypeORM 0.3 or 1, or Sequelize 6, at a recent release',
  );
}
