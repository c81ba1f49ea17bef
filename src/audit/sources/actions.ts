// The app's own actions.
import type { Context } from 'koa';
import { isObject } from '../../dto/members.js';
import { redactedByEveryName } from '../../dto/redacted.js';
import { configError } from '../../errors.js';
import { requestOf } from '../../http/request-of.js';
import { asciiJson, columnText, MAX_DETAIL_LENGTH, MAX_TEXT_LENGTH } from '../format.js';
import { type Entry, NOBODY } from '../queue/chain.js';
import { actorOf } from './actor.js';

// In any letter case, as MySQL compares them.
const BUILT_IN = /^(disclosure$|forbidden$|dropped$|auth\.)/i;

/** A caller may choose how long a detail is, and must not escape the record by that. */
function detailText(detail: unknown): string {
  const json = asciiJson(JSON.stringify(redactedByEveryName(detail)) ?? '{}');
  if (json.length <= MAX_DETAIL_LENGTH) return json;
  // Quoting at most doubles it.
  return JSON.stringify({ length: json.length, start: json.slice(0, MAX_DETAIL_LENGTH / 2 - 50) });
}

export function actionEntry(ctx: Context | undefined, action: string, detail: unknown): Entry {
  if (ctx !== undefined && !isObject(ctx?.state)) {
    throw configError('audit.write: expected (ctx, action, detail); a job passes undefined as ctx');
  }
  if (typeof action !== 'string' || action.trim() === '' || action.length > MAX_TEXT_LENGTH) {
    throw configError(
      `audit.write action: expected 1 to ${MAX_TEXT_LENGTH} characters, such as 'resident.delete'`,
    );
  }
  if (BUILT_IN.test(action.trim())) {
    throw configError(
      "audit.write action: 'disclosure', 'forbidden', 'dropped' and 'auth.…' are the library's own; choose another name",
    );
  }
  const actor = ctx ? actorOf(requestOf(ctx)) : NOBODY;
  return { time: Date.now(), actor, action: columnText(action)!, detail: detailText(detail) };
}
