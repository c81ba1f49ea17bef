// What the format needs of a key, whether this process holds it or a device does.

/** A local key answers at once, which `transformer` relies on. */
export type Soon<T> = T | Promise<T>;

export function andThen<T, U>(value: Soon<T>, next: (value: T) => Soon<U>): Soon<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

export function allOf<T>(values: Soon<T>[]): Soon<T[]> {
  return values.some((value) => value instanceof Promise) ? Promise.all(values) : (values as T[]);
}

export const BLOCK = 16;
/** Tags and digests are the first half of an HMAC-SM3. */
export const TAG = 16;

/** The bytes `head ‖ body`. */
export interface Message {
  head: Uint8Array;
  body?: Uint8Array;
}

export interface Tagged extends Message {
  tag: Uint8Array;
}

export interface MacKey {
  /** The tag of each message, as hex. */
  sign(messages: readonly Message[]): Soon<string[]>;
  /** Whether each tag is right, found in constant time. */
  verify(messages: readonly Tagged[]): Soon<boolean[]>;
}

export interface CipherKey {
  /** IV ‖ C for each padded text, under a random IV. */
  encrypt(texts: readonly Uint8Array[]): Soon<Uint8Array[]>;
  /** The padded text in each IV ‖ C, whose tag has been verified. */
  decrypt(bodies: readonly Uint8Array[]): Soon<Uint8Array[]>;
}

export interface ValueKey extends MacKey, CipherKey {
  id: string;
  /** Set if a device holds the key: the error for an answer that cannot be right. */
  wrongAnswer?: () => Error;
}
