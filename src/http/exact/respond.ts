import type { Context } from 'koa';
import { DEFAULT_LIMITS } from '../../dto/limits.js';
import { writeExact } from '../../dto/outgoing/writer.js';
import type { Plan } from '../../dto/plans/plan.js';
import type { Channel } from '../../schemes/scheme.js';
import { audienceOf, exchangeOf } from '../exchange.js';
import { errorBody } from './final-body.js';
import { dataOf, type Json, resultOf } from './result.js';

/** What takes the place of a handler's JSON body. Without `channel`, nothing is encrypted. */
export function exactBody(
  ctx: Context,
  body: unknown,
  plan: Plan | undefined,
  isList: boolean,
  channel: Channel | undefined,
): unknown {
  const exchange = exchangeOf(ctx);
  const error = errorBody(ctx.status, body);
  const isExempt = error && !plan?.secrets.some(({ property }) => property in error);
  const json = isExempt
    ? (channel?.stringify ?? JSON.stringify)(error)
    : written(ctx, body, plan, isList, channel);
  // Without `fieldCrypto` above, Koa writes the body.
  return exchange.settings ? (exchange.result = resultOf(json)).view : dataOf(json);
}

function written(
  ctx: Context,
  body: unknown,
  plan: Plan | undefined,
  isList: boolean,
  channel: Channel | undefined,
): Json {
  const fields = channel?.envelope ? undefined : channel?.fields;
  const { viewer, onWhole } = audienceOf(ctx);
  const out = writeExact(body, plan, isList ? 'list' : undefined, {
    viewer,
    onWhole,
    form: fields?.form,
    limits: exchangeOf(ctx).settings?.limits ?? DEFAULT_LIMITS,
    beanRanks: channel?.beans?.ranks,
  });
  const json = out.finish(fields?.encryptJoined(out.texts));
  return channel?.beans ? channel.beans.escape(json.toString()) : json;
}
