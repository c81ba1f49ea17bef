import type { Audience } from '../dto/plans/plan.js';
import { FieldCryptError } from '../errors.js';
import { copyInClear } from '../http/response-body.js';
import { inputMembers } from './checks.js';
import { HASH_MEMBERS } from './users.js';

const omitHash = (name: string, value: unknown): unknown =>
  HASH_MEMBERS.includes(name) ? undefined : value;

/**
 * A JSON copy of what a hook gives for the caller to see. The hook may hand over a DTO or a whole
 * row: masks and exclusions apply, password hashes are left out, and a marked value is a 500.
 * With no `audience` every mask applies, so there is nothing to record.
 */
export function inClear(hook: string, given: unknown, audience: Audience = {}): unknown {
  try {
    const text = JSON.stringify(copyInClear(given ?? {}, audience), omitHash);
    return JSON.parse(text);
  } catch (error) {
    if (!(error instanceof FieldCryptError) || error.code !== 'PLAINTEXT_BLOCKED') throw error;
    const detail = `createAuth: what ${hook} gives goes in clear, so leave its marked fields out (${error.message})`;
    throw new FieldCryptError('PLAINTEXT_BLOCKED', { detail });
  }
}

/** As `inClear`, for a hook whose members join ours. Anything but an object has none. */
export function membersInClear(
  hook: string,
  given: unknown,
  audience?: Audience,
): Record<string, unknown> {
  const copy = inClear(hook, given, audience);
  return Array.isArray(copy) ? {} : inputMembers(copy);
}
