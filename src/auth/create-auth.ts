import type { Context } from 'koa';
import { checkOptions, configError } from '../errors.js';
import type { Auth } from './auth.js';
import { authenticator, checkRealmIsDistinct } from './requests/authenticate.js';
import { inputMembers, inputText } from './checks.js';
import { checkPassword, passwordLogin } from './login/password-login.js';
import { hostLogin, providerChallenge, providerLogin } from './login/provider-login.js';
import { type AuthOptions, type LoginRealm, loginRealmOf, realmOf } from './options.js';
import { changePassword, hashNewPassword, setPassword } from './passwords/change.js';
import { authRouter } from './routes/router.js';
import { checkEnrolment } from './second-factor/enrolment.js';
import { factorChallenge, factorLogin } from './second-factor/steps.js';
import { kickSessions, kickUser } from './sessions/ending.js';
import { logOut, refreshSession } from './sessions/lifecycle.js';
import { confirmSession } from './step-up/confirm.js';
import { checkUserId, userByLogin } from './users.js';
import { statelessVerifier, type Verifier, verifySession } from './requests/verify.js';

/** Logins, tokens and revocable sessions for the users in the host's database. */
export function createAuth(options: AuthOptions): Auth {
  const realm = realmOf(options);
  const loginRealm = options.stateless ? undefined : loginRealmOf(realm, options);

  function stateful(ctx?: Context): LoginRealm {
    if (!loginRealm) throw configError('auth: with stateless there are no logins and no sessions');
    if (ctx) checkRealmIsDistinct(ctx, loginRealm);
    return loginRealm;
  }

  const verify: Verifier = options.stateless
    ? statelessVerifier(realm, options.stateless)
    : (ctx) => verifySession(ctx, stateful(ctx));
  const { middleware, decide, requireCaller } = authenticator(realm, verify);

  const auth: Auth = {
    passwords: realm.passwords,
    authenticate(...given: unknown[]) {
      if (given.length === 0) return middleware;
      throw configError('auth.authenticate: call it, as in app.use(auth.authenticate())');
    },
    routes: (routes = {}) => authRouter({ auth, realm, loginRealm, requireCaller }, routes),
    on: (event, listener) => realm.events.on(event, listener),

    login: async (ctx, credentials) => passwordLogin(ctx, stateful(ctx), inputMembers(credentials)),
    loginWith: async (ctx, name, input) => providerLogin(ctx, stateful(ctx), name, input),
    loginAs: async (ctx, id, given) => hostLogin(ctx, stateful(ctx), id, given?.rememberMe),
    challenge: async (ctx, name, input) => providerChallenge(ctx, stateful(ctx), name, input),
    checkPassword: async (ctx, credentials) =>
      checkPassword(ctx, stateful(ctx), inputMembers(credentials)),
    secondFactor: async (ctx, input) => factorLogin(ctx, stateful(ctx), input),
    secondFactorChallenge: async (ctx, input) => factorChallenge(ctx, stateful(ctx), input),
    checkEnrolment: async (ctx, enrolment) => checkEnrolment(ctx, stateful(ctx), enrolment),
    confirm: async (ctx, input) =>
      confirmSession(ctx, stateful(ctx), await requireCaller(ctx), inputMembers(input)),
    changePassword: async (ctx, input) =>
      changePassword(ctx, stateful(ctx), await decide(ctx), inputMembers(input)),
    refresh: async (ctx, refreshToken) => refreshSession(ctx, stateful(ctx), refreshToken),
    logout: async (ctx) => logOut(ctx, stateful(ctx)),
    online: async () => stateful().sessions.list(),

    async captcha() {
      const { captchas } = stateful();
      if (!captchas) throw configError('auth.captcha: set captcha: true in createAuth');
      return captchas.create();
    },

    async setPassword(userId, password) {
      checkUserId('auth.setPassword', userId);
      await setPassword(stateful(), userId, password);
    },

    async hashNewPassword(credentials) {
      const username = inputText('username', credentials?.username);
      return hashNewPassword(stateful(), username, inputText('password', credentials.password));
    },

    async lockedUntil(userId) {
      checkUserId('auth.lockedUntil', userId);
      return stateful().lockout.lockedUntil(userId);
    },

    async unlock(login) {
      const { lockout, users } = stateful();
      await lockout.lift(inputText('login', login), (await userByLogin(users, login))?.id);
    },

    async sessions(userId) {
      checkUserId('auth.sessions', userId);
      return stateful().sessions.list(userId);
    },

    async kick(sessionId) {
      const live = await stateful().sessions.find(inputText('sessionId', sessionId));
      if (typeof live === 'string') return false;
      const pick = (id: string): boolean => id === sessionId;
      return (await kickSessions(stateful(), live.session.userId, 'SESSION_KICKED', pick)) > 0;
    },

    async kickUser(userId, given = {}) {
      checkUserId('auth.kickUser', userId);
      checkOptions('auth.kickUser', given, ['except']);
      return kickUser(stateful(), userId, given.except);
    },

    async invalidate(userId) {
      checkUserId('auth.invalidate', userId);
      await stateful().sessions.restamp(userId);
    },
  };
  return auth;
}
