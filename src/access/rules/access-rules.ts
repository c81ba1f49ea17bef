import type { Context, Middleware, Next } from 'koa';
import { checkChoice, checkOptions, configError } from '../../errors.js';
import { exchangeOf } from '../../http/exchange.js';
import { decidedByPath } from '../../http/input/respell.js';
import { guardedIfAlone } from '../../http/response-body.js';
import { NAMED_POLICIES } from '../policies.js';
import { type AccessRule, checkedRules, type Rule } from './rule.js';
import { RuleSet } from './rule-set.js';
import {
  CACHE_OPTIONS,
  type CacheOptions,
  type SharedCache,
  sharedCache,
  type Source,
} from '../shared-cache.js';

/** Options of `accessRules`. */
export interface AccessRulesOptions extends CacheOptions {
  /** Set it if any router below has `sensitive: true`. */
  sensitive?: boolean;
  /** Set it if any router below has `strict: true`. */
  strict?: boolean;
}

/** The middleware that `accessRules` gives. */
export type AccessRules = Middleware & {
  /** Call it once a change is committed. Every instance applies it from its next request. */
  reload(): Promise<void>;
};

const caches = new WeakMap<object, SharedCache<RuleSet>>();

/**
 * Judges each request by the first rule that matches, and refuses it if none does. Goes after
 * authentication and before the routes. `rules` is a list, or a function that loads one.
 */
export function accessRules(
  rules: Source<readonly AccessRule[]>,
  options: AccessRulesOptions = {},
): AccessRules {
  checkOptions('accessRules', options, [...CACHE_OPTIONS, 'sensitive', 'strict']);
  const { sensitive = false, strict = false } = options;
  checkChoice('accessRules sensitive', sensitive, [true, false]);
  checkChoice('accessRules strict', strict, [true, false]);
  const build = (list: unknown): RuleSet => new RuleSet(checkedRules(list), { sensitive, strict });
  const cache = sharedCache('accessRules', rules, build, options);
  if (cache.fixed) warnOfUnreachableRule(cache.fixed.rules);

  async function applyRules(ctx: Context, next: Next): Promise<void> {
    const ruleSet = cache.fixed ?? (await cache.current());
    const matched = matchingRules(ruleSet, ctx);
    decidedByPath(ctx, (path) =>
      ruleSet.rulesFor(ctx.method.toUpperCase(), path).every((rule) => matched.includes(rule)),
    );
    // Anyone can send a preflight's headers, so it succeeds here and reaches no closed handler.
    if (isPreflight(ctx) && matched.some((rule) => rule.policy !== NAMED_POLICIES.public)) {
      ctx.status = 204;
      return;
    }
    const exchange = exchangeOf(ctx);
    for (const { pattern, policy } of matched) {
      exchange.rule = pattern;
      const pending = policy.enforce(ctx);
      if (pending) await pending;
    }
    await guardedIfAlone(ctx, next);
  }

  caches.set(applyRules, cache);
  return Object.assign(applyRules, { reload: cache.reload });
}

/** The rules that this `accessRules` middleware has in force now. */
export function ruleSetOf(owner: string, middleware: object): Promise<RuleSet> {
  const cache = caches.get(middleware);
  if (cache) return cache.current();
  throw configError(`${owner}: expected the middleware that accessRules(…) returns`);
}

function warnOfUnreachableRule(rules: readonly Rule[]): void {
  const catchAll = rules.findIndex(({ pattern, methods }) => pattern === '/**' && !methods);
  const unreachable = catchAll < 0 ? undefined : rules[catchAll + 1];
  if (!unreachable) return;
  process.emitWarning(`accessRules: ${unreachable.path} never applies; move it above /**`, {
    code: 'KOA_FIELD_CRYPT_DEAD_RULE',
  });
}

function matchingRules(rules: RuleSet, ctx: Context): Rule[] {
  const method = ctx.method.toUpperCase();
  const matched = rules.rulesFor(method, pathOf(ctx));
  // The router goes by this member where a middleware has set it.
  const forwarded: unknown = ctx.newRouterPath;
  return forwarded ? [...matched, ...rules.rulesFor(method, forwarded)] : matched;
}

function pathOf(ctx: Context): string | undefined {
  try {
    return ctx.path;
  } catch {
    // Koa throws on an absolute target with a malformed host.
    return undefined;
  }
}

function isPreflight(ctx: Context): boolean {
  return (
    ctx.method === 'OPTIONS' &&
    ctx.get('Origin') !== '' &&
    ctx.get('Access-Control-Request-Method') !== ''
  );
}
