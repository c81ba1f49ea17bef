import Router from '@koa/router';
import type { Context, Middleware } from 'koa';
import { configError } from '../../errors.js';
import { acceptPeers } from '../../http/routes/accept-peers.js';
import { audienceOf, exchangeOf } from '../../http/exchange.js';
import { guardResponse } from '../../http/response-body.js';
import { ownHandlers, routeStep } from '../../http/routes/route-steps.js';
import type { Auth } from '../auth.js';
import type { AuthUser } from '../auth-user.js';
import { inputText, isRefusal } from '../checks.js';
import { inClear, membersInClear } from '../in-clear.js';
import type { LoginRealm, Realm } from '../options.js';
import { checkCanSave } from '../passwords/replace.js';
import { currentRequest } from '../requests/current-user.js';
import type { TicketMembers } from '../second-factor/require.js';
import type { Tokens } from '../sessions/lifecycle.js';
import { askHostOrRefuse } from '../users.js';
import { formFlow } from './forms.js';
import { exemptLogout } from './logout-route.js';
import { type AuthRouteOptions, routeSettings } from './options.js';
import { type Input, inputReader, ticketError, tokenData, tokenStep } from './wire.js';

interface Parts {
  auth: Auth;
  realm: Realm;
  /** Absent in stateless mode. */
  loginRealm: LoginRealm | undefined;
  requireCaller(ctx: Context): Promise<AuthUser>;
}

/** The routes of `auth.routes()`: each reads a request, calls a method of `auth`, and answers. */
export function authRouter(parts: Parts, options: AuthRouteOptions): Router {
  const { auth, realm, loginRealm, requireCaller } = parts;
  const { transport } = realm;
  const settings = routeSettings(options, transport);
  const { prefix, paths, fields } = settings;
  const peers = settings.peers === undefined ? [] : [acceptPeers(settings.peers)];
  const forms = formFlow(settings, transport);
  const router = new Router();

  function route(verb: 'get' | 'post', path: string | false, ...steps: Middleware[]): void {
    ownHandlers.add(steps.at(-1)!);
    if (path !== false) router[verb](prefix + path, ...peers, ...steps);
  }

  async function answer(ctx: Context, data: unknown): Promise<void> {
    ctx.set('Cache-Control', 'no-store');
    ctx.status = 200;
    ctx.body = await settings.format(data as Input | null, ctx);
    // What they send is ours, or what the app's `profile` and `format` have chosen.
    exchangeOf(ctx).exact = false;
    // These routes may be all that the app uses of this library.
    guardResponse(ctx);
  }

  /** The input with the members that every login has under their own names. */
  function renamed(input: Input): Input {
    // In place: a copy of the caller's members could cost far more memory than they did.
    return Object.assign(input, {
      rememberMe: input[fields.rememberMe],
      captchaId: input[fields.captchaId],
      captcha: input[fields.captcha],
    });
  }

  function tokenRoute(
    path: string | false,
    secrets: readonly string[],
    issue: (ctx: Context, input: Input) => Promise<Tokens>,
  ): void {
    const reader = inputReader(settings, secrets);
    const handler = reader.step(async function issueTokens(ctx) {
      let input: Input = {};
      try {
        input = await reader.read(ctx);
        const tokens = await issue(ctx, input);
        if (forms.afterLogin(ctx, input)) return;
        await answer(ctx, tokenData(ctx, settings, transport, tokens));
      } catch (error) {
        if (!isRefusal(error)) throw error;
        const members = error.code === 'SECOND_FACTOR_REQUIRED' && error.members;
        const ticket = (members || undefined) as TicketMembers | undefined;
        const isSecondStep = path === paths.secondFactor;
        if (forms.afterRefusal(ctx, input, { error, ticket, isSecondStep })) return;
        throw ticket ? ticketError(ctx, settings, ticket) : error;
      }
    });
    route('post', path, tokenStep(settings, transport), handler);
  }

  /** A route whose `data` is null, or the challenge of the factor that the body names. */
  function proofRoute(
    path: string | false,
    secrets: readonly string[],
    prove: (ctx: Context, input: Input) => Promise<object | null>,
    ...guards: Middleware[]
  ): void {
    const reader = inputReader(settings, secrets);
    const handler = reader.step(async function takeProof(ctx) {
      const data = await prove(ctx, await reader.read(ctx));
      await answer(ctx, data && inClear("a second factor's challenge", data));
    });
    route('post', path, ...guards, handler);
  }

  const guard = (handler: Middleware): Middleware =>
    routeStep({ stage: 'guard', label: 'authenticated' }, handler);

  route(
    'get',
    paths.me,
    guard(async function me(ctx) {
      const user = await requireCaller(ctx);
      // `buildMenus` finds the request there, also with no `authenticate()` above.
      const profile = await askHostOrRefuse('profile', () =>
        currentRequest.run(ctx, () => realm.profile?.(user, ctx)),
      );
      const data = membersInClear('profile', profile, { ...audienceOf(ctx), viewer: user });
      for (const name of ['id', 'username', 'roles', 'permissions'] as const) {
        if (!Object.hasOwn(data, name)) data[name] = user[name];
      }
      await answer(ctx, data);
    }),
  );
  if (!loginRealm) {
    if (!paths.confirm && !paths.password) return router;
    throw configError('auth.routes paths: with stateless there is no confirm and no password');
  }

  tokenRoute(paths.login, [fields.password], (ctx, input) => {
    // Checked here too, so that the error has the names that the caller knows.
    const username = inputText(fields.username, input[fields.username]);
    const password = inputText(fields.password, input[fields.password]);
    const { rememberMe, captchaId, captcha } = renamed(input);
    return auth.login(ctx, { username, password, rememberMe, captchaId, captcha });
  });
  tokenRoute(!transport.cookie && paths.refresh, [fields.refreshToken], (ctx, input) =>
    auth.refresh(ctx, inputText(fields.refreshToken, input[fields.refreshToken])),
  );
  const logout = guard(async function logout(ctx) {
    await auth.logout(ctx);
    if (!forms.afterLogout(ctx)) await answer(ctx, null);
  });
  route('post', paths.logout, logout);
  exemptLogout(router, logout, realm);
  proofRoute(
    paths.confirm,
    ['password', 'code'],
    (ctx, input) => auth.confirm(ctx, input),
    guard((ctx, next) => requireCaller(ctx).then(() => next())),
  );
  if (paths.password) checkCanSave('auth.routes paths.password', loginRealm);
  proofRoute(paths.password, ['password', 'newPassword', 'code'], (ctx, input) =>
    auth.changePassword(ctx, input),
  );
  if (loginRealm.captchas) {
    route('get', paths.captcha, async (ctx) =>
      answer(ctx, inClear('captcha.render', await auth.captcha())),
    );
  }
  for (const [name, provider] of loginRealm.providers) {
    const path = `${paths.login || '/login'}/${name}`;
    tokenRoute(path, provider.secretFields, (ctx, input) =>
      auth.loginWith(ctx, name, renamed(input)),
    );
    if (!provider.challenge) continue;
    const reader = inputReader(settings, provider.secretFields);
    route(
      'post',
      `${path}/challenge`,
      reader.step(async function challenge(ctx) {
        const data = await auth.challenge(ctx, name, renamed(await reader.read(ctx)));
        await answer(ctx, inClear(`providers.${name}.challenge`, data));
      }),
    );
  }
  if (loginRealm.secondFactors.size > 0 && paths.secondFactor) {
    tokenRoute(paths.secondFactor, ['ticket', 'code'], (ctx, input) =>
      auth.secondFactor(ctx, forms.withTicket(ctx, input)),
    );
    const reader = inputReader(settings, ['ticket']);
    const handler = reader.step(async function challenge(ctx) {
      let input: Input = {};
      try {
        input = await reader.read(ctx);
        const data = await auth.secondFactorChallenge(ctx, forms.withTicket(ctx, input));
        if (forms.afterChallenge(ctx, input)) return;
        await answer(ctx, inClear("a second factor's challenge", data));
      } catch (error) {
        const isSent =
          isRefusal(error) && forms.afterRefusal(ctx, input, { error, isSecondStep: true });
        if (!isSent) throw error;
      }
    });
    route('post', `${paths.secondFactor}/challenge`, handler);
  }
  return router;
}
