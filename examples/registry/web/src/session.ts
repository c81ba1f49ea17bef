// The connection to the server, and who is logged in.
import type { MenuItem } from 'koa-field-crypt';
import { type Client, createClient, FieldCryptError, signed } from 'koa-field-crypt/client';
import { shallowRef } from 'vue';
import type { Permission } from '../../shared/permissions.js';
import { forgetDrafts, openForms } from './forms/drafts.js';
import { isSame } from './forms/merge.js';
import { notice } from './notice.js';
import { forgetExchanges, recordExchange } from './wire/exchanges.js';

interface Me {
  username: string;
  roles: string[];
  permissions: string[];
  sessionId: string;
  hasAuthenticator: boolean;
  menus: Record<'en' | 'zh', MenuItem[]>;
  buttons: string[];
}

/** Set by `connect`, before any screen shows. */
export let api: Client;

export const me = shallowRef<Me>();

/** Changes with the user and their rights. What was shown under other rights must then go. */
export const rights = shallowRef('');

let lastUser: string | undefined;
let latestAsking = 0;

/** Why the last login ended. */
export const ending = shallowRef<FieldCryptError>();

/** Whether to show a button. The server checks the permission whatever the page shows. */
export function can(permission: Permission): boolean {
  return me.value?.buttons.includes(permission) ?? false;
}

function onSessionEnd(reason: FieldCryptError): void {
  me.value = undefined;
  ending.value = reason;
  notice.value = undefined;
  forgetExchanges();
}

async function fetchPublicKey(): Promise<{ keyId: string; serverPublicKey: string }> {
  const response = await fetch('/api/public-key').catch(() => undefined);
  if (!response) throw new FieldCryptError('NETWORK_FAILED');
  if (!response.ok) throw new FieldCryptError('STORE_UNAVAILABLE');
  return response.json();
}

export async function connect(): Promise<void> {
  api = createClient({
    baseUrl: '/api',
    scheme: signed(await fetchPublicKey()),
    storage: sessionStorage,
    onSessionEnd,
    onExchange: recordExchange,
  });
  // The server refuses a signature made by a clock that is minutes off.
  await api.syncClock('/public-key');
  if (api.loggedIn) await refreshMe();
}

/** Learns the caller's present rights. If the session has ended, the login shows. */
export async function refreshMe(options?: { timeout: number }): Promise<void> {
  const asking = ++latestAsking;
  try {
    const { data } = await api.get<{ data: Me }>('/auth/me', options);
    if (!api.loggedIn || asking !== latestAsking || isSame(data, me.value)) return;
    const held = JSON.stringify([data.username, data.roles, data.permissions]);
    if (data.username !== lastUser) forgetDrafts();
    if (held !== rights.value) openForms.clear();
    if (held !== rights.value && me.value) forgetExchanges();
    [me.value, rights.value, lastUser] = [data, held, data.username];
  } catch (error) {
    if (api.loggedIn) throw error;
  }
}

export async function logIn(credentials: object): Promise<void> {
  ending.value = undefined;
  forgetExchanges();
  await api.login(credentials);
  await refreshMe();
}

/** A recovery code is four times as long as an authenticator's. */
export const factorOf = (code: string): string => (code.length > 12 ? 'recovery' : 'totp');

/** Finishes a login that was answered with `SECOND_FACTOR_REQUIRED`. */
export async function giveCode(code: string): Promise<void> {
  await api.secondFactor?.verify(factorOf(code), code);
  await refreshMe();
}

export async function logOut(): Promise<void> {
  lastUser = undefined;
  forgetDrafts();
  try {
    await api.logout();
  } catch {
    // Whoever walks away must leave no login in this browser.
    await api.logout({ force: true });
    ending.value = new FieldCryptError('LOGOUT_UNCONFIRMED', { status: 502, message: '' });
  }
}
