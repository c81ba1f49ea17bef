import { checkOptions, checkPositiveInteger, configError } from '../errors.js';

/** Bounds on one message. */
export interface Limits {
  /** How deeply objects and lists may nest. Default 32. */
  depth: number;
  /** How many encrypted values a message may hold. Default 100,000. */
  values: number;
}

export const DEFAULT_LIMITS: Limits = { depth: 32, values: 100_000 };

/** The walks recurse, so depth must stay well inside the call stack. */
export const MAX_DEPTH = 500;

export function resolveLimits(setting: string, limits: Partial<Limits> = {}): Limits {
  checkOptions(setting, limits, ['depth', 'values']);
  const { depth = DEFAULT_LIMITS.depth, values = DEFAULT_LIMITS.values } = limits;
  checkPositiveInteger(`${setting}.depth`, depth);
  checkPositiveInteger(`${setting}.values`, values);
  if (depth > MAX_DEPTH) throw configError(`${setting}.depth: expected at most ${MAX_DEPTH}`);
  return { depth, values };
}

// As in `{ data: { page: { records: [{ owner: row }] } } }`, and one to spare.
const WRAPPER_DEPTH = 6;

/** What a request may bring, a response must be able to carry inside a wrapper. */
export function responseDepth({ depth }: Limits): number {
  return Math.min(MAX_DEPTH, depth + WRAPPER_DEPTH);
}
