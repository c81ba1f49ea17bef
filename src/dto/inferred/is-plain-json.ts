import { MAX_DEPTH } from '../limits.js';

/** Whether a value is only JSON data and dates, so that no mark can apply and no copy is needed. */
export function isPlainJson(value: unknown, depth = 0, above?: unknown): boolean {
  if (typeof value !== 'object') return typeof value !== 'bigint' && typeof value !== 'function';
  if (value === null) return true;
  if (depth >= MAX_DEPTH || value === above) return false;
  // Brent's way to see a cycle within a few turns: compare with the object at depth 0, 1, 2, 4, 8…
  const mark = depth & (depth - 1) ? above : value;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) {
    return (value as unknown[]).every((item) => isPlainJson(item, depth + 1, mark));
  }
  if (prototype !== Object.prototype && prototype !== null) return prototype === Date.prototype;
  if ('toJSON' in value) return false;
  for (const key in value) {
    const member = (value as Record<string, unknown>)[key];
    if (typeof member !== 'string' && !isPlainJson(member, depth + 1, mark)) return false;
  }
  return true;
}
