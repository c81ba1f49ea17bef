// What a record says of who acted. None of it is text that the caller chose.
import { METHODS } from 'node:http';
import { isIP } from 'node:net';
import type { Context } from 'koa';
import { isObject } from '../../dto/members.js';
import { exchangeOf } from '../../http/exchange.js';
import { columnText } from '../format.js';
import type { Actor } from '../queue/chain.js';

/** A user's or a row's id as JSON can hold it. Undefined for what is no id. */
export function scalarId(id: unknown): string | number | undefined {
  if (typeof id === 'string' || Number.isFinite(id)) return id as string | number;
  if (typeof id === 'bigint') return String(id);
  if (!isObject(id)) return undefined;
  if (ArrayBuffer.isView(id)) {
    return Buffer.from(id.buffer, id.byteOffset, id.byteLength).toString('hex');
  }
  // An ObjectId, a UUID or a decimal.
  const json: unknown = typeof id.toJSON === 'function' ? id.toJSON() : undefined;
  return isObject(json) ? undefined : scalarId(json);
}

export function userText(id: unknown): string | null {
  return columnText(scalarId(id)?.toString());
}

/** Behind `app.proxy`, `ctx.ip` is whatever a header says. Some proxies add the port. */
export function addressText(ip: string = ''): string | null {
  const [, v4, v6] = /^([\d.]+):\d+$|^\[(.*)\]/.exec(ip) ?? [];
  const address = (v4 ?? v6 ?? ip).split('%', 1)[0]!;
  return isIP(address) ? columnText(address) : null;
}

function routeText(ctx: Context): string | null {
  const pattern: unknown = ctx._matchedRoute ?? exchangeOf(ctx).rule;
  // HTTP/2 lets any word through as a method.
  if (pattern === undefined || !METHODS.includes(ctx.method)) return null;
  return columnText(`${ctx.method} ${String(pattern)}`);
}

export function actorOf(ctx: Context): Actor {
  const user = ctx.state.user as { id?: unknown; realm?: unknown } | undefined;
  const peer = exchangeOf(ctx).channel?.peer;
  return {
    realm: typeof user?.realm === 'string' ? columnText(user.realm) : null,
    userId: userText(user?.id),
    peer: peer?.kind === 'shared' ? columnText(peer.keyId) : null,
    ip: addressText(ctx.ip),
    route: routeText(ctx),
  };
}
