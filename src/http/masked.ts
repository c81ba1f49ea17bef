import type { Context } from 'koa';
import { DEFAULT_LIMITS } from '../dto/limits.js';
import { checkDto, type Dto } from '../dto/marks/decorator-sites.js';
import { isObject } from '../dto/members.js';
import { writeExact } from '../dto/outgoing/writer.js';
import { serverPlan } from '../dto/plans/class-plans.js';
import { unmasked } from '../dto/plans/unmask.js';
import { checkOptions, configError } from '../errors.js';
import { dataOf } from './exact/result.js';
import { audienceOf, exchangeOf } from './exchange.js';
import { requestOf } from './request-of.js';
import type { RowOptions } from './routes/response-layout.js';

/** A DTO as JSON has it: a date is text. So is a number that is masked. */
type Copy<T> = T extends Date | bigint
  ? string
  : T extends Iterable<infer Item> & object
    ? T extends Map<unknown, infer Value>
      ? Record<string, Copy<Value>>
      : Copy<Item>[]
    : T extends object
      ? {
          [Name in keyof T as T[Name] extends (...args: never[]) => unknown ? never : Name]: Copy<
            T[Name]
          >;
        }
      : T;

type Options = Pick<RowOptions, 'unmask'>;

/**
 * For exports, templates and messages: plain copies with the members that `dto` declares, in
 * clear, masked for this request's caller. What goes whole is in the audit trail before it resolves.
 */
export function masked<T extends object>(
  dto: Dto<T>,
  rows: readonly object[] | Iterable<object>,
  ctx: Context,
  options?: Options,
): Promise<Copy<T>[]>;
export function masked<T extends object>(
  dto: Dto<T>,
  row: object,
  ctx: Context,
  options?: Options,
): Promise<Copy<T>>;
export async function masked(
  dto: Dto,
  rows: unknown,
  ctx: Context,
  options: Options = {},
): Promise<unknown> {
  checkDto('masked', dto);
  if (!isObject(ctx?.state)) {
    throw configError("masked: expected the request's ctx third, as in masked(Dto, rows, ctx)");
  }
  checkOptions('masked', options, ['unmask']);
  const plan = unmasked('masked unmask', serverPlan(dto), options.unmask);
  // A query's "no row" passes through, as it does `open`.
  if (rows === null || rows === undefined) return rows;
  const request = requestOf(ctx);
  const { settings, witness } = exchangeOf(request);
  const audience = { ...audienceOf(request), viewer: ctx.state.user };
  const limits = settings?.limits ?? DEFAULT_LIMITS;
  const json = writeExact(rows, plan, undefined, { ...audience, form: undefined, limits });
  const copy = dataOf(json.finish());
  await witness?.record();
  return copy;
}
