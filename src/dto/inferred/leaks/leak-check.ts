// The one check of a finished response. docs/not-exact.md states its rule.
import { everyMarkedName, markedNames, type MarkKind } from '../../plans/marked-names.js';
import { Evidence, type Rows } from './evidence.js';
import type { Outgoing } from '../outgoing.js';
import { refusal } from '../refusal.js';
import { EXACT_MEND } from '../../../advice/server-advice.js';
import { clearMembers, isSuspect, namesFor } from './suspects.js';

export interface LeakPolicy {
  strict: boolean;
  /** Inside an envelope, or in clear on purpose, only a missed mask is a leak. */
  kind: MarkKind;
  warn(message: string): void;
}

const MENDS =
  'If it is secret, return the DTO instance, declare its object with @Nested(() => Dto), name its ' +
  "place as in encrypted(Dto, { at: 'data' }), or give the column its field's name. If it is not, " +
  'mark it, or the member above it, with @PlainField()';

/** Refuses each suspect under `strict`, and otherwise each that is surely a leak. Warns of the rest. */
export function checkLeaks(outgoing: Outgoing, route: Rows, policy: LeakPolicy): void {
  const names = namesFor(outgoing, route.rows, policy.kind);
  const everywhere = everyMarkedName('encrypt');
  const members = clearMembers(
    outgoing,
    (key) => names.atEndOf(key) !== undefined || everywhere.has(key),
  );
  if (members.length === 0) return;
  const evidence = new Evidence(outgoing, route, policy.kind);
  const warnings = new Set<string>();
  for (const member of members) {
    const suspect = isSuspect(member, names);
    const certainty = evidence.of(member, suspect);
    if (!suspect && !certainty) continue;
    const name = shownName(member.key, names.atEndOf(member.key));
    if (certainty || policy.strict) {
      throw refusal(
        `${certainty?.(name) ?? `${name} holds a value and would go out in clear`}. ${MENDS}`,
      );
    }
    warnings.add(name);
  }
  for (const name of warnings) {
    policy.warn(
      `${name} has a marked name and goes out in clear. ${MENDS}. fieldCrypto({ strict: true }) refuses it${EXACT_MEND}`,
    );
  }
}

/** For `plainResponse(Dto)`: masks and exclusions that find no rows are a forgotten `at`. */
export function checkRowsFound(outgoing: Outgoing, route: Required<Rows>): void {
  const names = markedNames(route.rows, 'any');
  const evidence = new Evidence(outgoing, route, 'any');
  const missed = clearMembers(outgoing, (key) => names.has(key)).find((one) =>
    evidence.isMissed(one, isSuspect(one, names)),
  );
  if (!missed) return;
  throw refusal(
    `no row of the DTO was found, yet "${missed.key}" holds a value. Return DTO instances, or ` +
      "name the place of the rows, as in plainResponse(Dto, { at: 'data' })",
  );
}

// A key can be data, as in a map by ID number, and the message goes to a log.
function shownName(key: string, marked: string | undefined): string {
  const isName = /^[\w.:-]{1,64}$/.test(key) && !/\d{4}/.test(key);
  return isName || marked === undefined || key === marked ? `"${key}"` : `"…${marked}"`;
}
