// How long a spent refresh token still works. Instances' clocks differ, so the store keeps the
// time: the grace lasts as long as a key that expires.
import type { LoginRealm } from '../options.js';
import { encodeRecord } from '../state.js';
import type { RefreshState } from './refresh-tokens.js';

const graceKey = (realm: string, sessionId: string): string => `grace:${realm}:${sessionId}`;

/** Starts the grace of the token that `state` spends, and gives the state to store. */
export async function startGrace(
  { store, name, sessions }: LoginRealm,
  sessionId: string,
  state: RefreshState,
): Promise<RefreshState> {
  const { refreshGrace } = sessions.settings;
  if (refreshGrace === 0) return state;
  try {
    await store.set(graceKey(name, sessionId), encodeRecord({ grace: true }), refreshGrace);
    return { ...state, spent: { ...state.spent!, isTimedByStore: true } };
  } catch {
    // A store with no room for the key must not stop a refresh. The clocks decide then.
    return state;
  }
}

export async function isInGrace(
  { store, name, sessions }: LoginRealm,
  sessionId: string,
  { spent }: RefreshState,
): Promise<boolean> {
  if (spent?.isTimedByStore) return (await store.get(graceKey(name, sessionId))) !== undefined;
  return spent !== undefined && Math.abs(Date.now() - spent.at) < sessions.settings.refreshGrace;
}
