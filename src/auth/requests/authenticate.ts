import type { Context, Middleware } from 'koa';
import { routeMistake } from '../../http/exchange.js';
import { guardedIfAlone } from '../../http/response-body.js';
import { recordVerdict, refusalError, type Verdict } from '../caller.js';
import type { AuthUser } from '../auth-user.js';
import { currentRequest } from './current-user.js';
import { reportError } from '../events.js';
import type { LoginRealm, Realm } from '../options.js';
import { streamAsCaller } from './streamed-body.js';
import type { Verified, Verifier } from './verify.js';

const realmsByApp = new WeakMap<object, Set<LoginRealm>>();

/** Two realms of one name on one store would share sessions. Only a request shows their app. */
export function checkRealmIsDistinct(ctx: Context, realm: LoginRealm): void {
  const realms = realmsByApp.get(ctx.app) ?? new Set();
  if (realms.has(realm)) return;
  for (const { name, store } of realms) {
    const areExternal = store.startedAt === undefined && realm.store.startedAt === undefined;
    if (name === realm.name && (store === realm.store || areExternal)) {
      throw routeMistake(ctx, "two createAuth share a realm; name each, as in realm: 'staff'");
    }
  }
  realmsByApp.set(ctx.app, realms.add(realm));
}

type Outcome = Verdict & Partial<Verified>;

export interface Authenticator {
  middleware: Middleware;
  /** This realm's own verdict on a request, with or without the middleware above. */
  decide(ctx: Context): Promise<Verdict>;
  /** This realm's own caller, whatever other middleware has put at `ctx.state.user`. */
  requireCaller(ctx: Context): Promise<AuthUser>;
}

export function authenticator(realm: Realm, verify: Verifier): Authenticator {
  // On the context, since a WeakMap with an entry for each request slows the garbage collector.
  const OUTCOME = Symbol(`koa-field-crypt ${realm.name} outcome`);
  const { renewHeader, prefix } = realm.transport;

  async function decide(ctx: Context & { [OUTCOME]?: Outcome }): Promise<Outcome> {
    let outcome = ctx[OUTCOME];
    try {
      outcome ??= await verify(ctx);
    } catch (error) {
      outcome = { refusal: error as Error };
    }
    recordVerdict(ctx, outcome);
    return (ctx[OUTCOME] = outcome);
  }

  async function sendRenewal(ctx: Context, renew: () => Promise<string>): Promise<void> {
    const token = await renew();
    if (!ctx.headerSent) ctx.set({ [renewHeader!]: prefix + token, 'Cache-Control': 'no-store' });
  }

  return {
    decide,
    middleware: async function authenticate(ctx, next) {
      const { user, renew } = await decide(ctx);
      await guardedIfAlone(ctx, () => currentRequest.run(ctx, next));
      streamAsCaller(ctx);
      // After a login or a logout, the caller must not be handed the former session.
      if (renew && ctx.state.user === user) {
        await sendRenewal(ctx, renew).catch((error) => reportError(error, ctx));
      }
    },

    async requireCaller(ctx) {
      const outcome = await decide(ctx);
      if (outcome.user) return outcome.user;
      throw refusalError(outcome.refusal, outcome.reason);
    },
  };
}
