// Puts a request's path and query back into the spelling that was signed, where a gateway changed it.
import { isDeepStrictEqual } from 'node:util';
import type { RouterContext } from '@koa/router';
import type { Context } from 'koa';

type Holds = (signedPath: string) => boolean;

const DECISIONS = Symbol('koa-field-crypt path decisions');
type WithDecisions = { [DECISIONS]?: Holds[] };

/** `signedPath` without the first segments, which koa-mount has taken off `seen`. */
function below(seen: string, signedPath: string): string {
  const kept = signedPath.split('/').slice(1 - seen.split('/').length);
  return `/${kept.join('/')}`;
}

/** For a layer that has acted on `ctx.path`: another spelling passes only if `holdsFor` it. */
export function decidedByPath(ctx: Context, holdsFor: (path: string) => boolean): void {
  const seen = ctx.path;
  ((ctx as WithDecisions)[DECISIONS] ??= []).push((signed) => holdsFor(below(seen, signed)));
}

/** The routes and parameters that the router above, if there is one, picks for a path. */
function routing(ctx: Context, path: string): unknown {
  if (ctx._matchedRoute === undefined) return undefined;
  const layers = (ctx as Partial<RouterContext>).router?.match(path, ctx.method).pathAndMethod;
  return layers?.map((layer) => [layer.path, layer.params(path, layer.captures(path))]) ?? path;
}

function pathAndQuery(target: string): [path: string, query: string] {
  const path = target.split('?', 1)[0]!;
  return [path, target.slice(path.length)];
}

function respellPath(ctx: Context, received: string, signedPath: string): boolean {
  if (!received.endsWith(ctx.path)) return false;
  const path = below(ctx.path, signedPath);
  if (signedPath !== received.slice(0, -ctx.path.length) + path) return false;
  if (!isDeepStrictEqual(routing(ctx, ctx.path), routing(ctx, path))) return false;
  if ((ctx as WithDecisions)[DECISIONS]?.some((holds) => !holds(signedPath))) return false;
  ctx.url = path + ctx.search;
  return true;
}

/**
 * False where the layers above have rewritten the part to be put back, or would decide otherwise
 * for this path. A target with no query leaves the query alone.
 */
export function respell(ctx: Context, signedTarget: string): boolean {
  const [path, query] = pathAndQuery(ctx.originalUrl);
  const [signedPath, signedQuery] = pathAndQuery(signedTarget);
  if (signedPath !== path && !respellPath(ctx, path, signedPath)) return false;
  if (signedQuery === '' || signedQuery === query) return true;
  if (ctx.search !== query) return false;
  ctx.url = ctx.path + signedQuery;
  return true;
}
