// Keeps an open page in step with the user's rights and session.
import { onUnmounted } from 'vue';
import { logOut, refreshMe } from './session.js';

const ASKS_EVERY = 3000;
// One request that hangs must not hold up the next for long.
const WAITS_FOR = 5000;
// The server's own limit, which never comes while the page keeps asking.
const IDLE_FOR = 12 * 60 * 60_000;

export function useFollowing(): void {
  let [usedAt, isAsking] = [Date.now(), false];

  async function ask(): Promise<void> {
    if (isAsking) return;
    isAsking = true;
    // If the server is out of reach, the user's own next call says so.
    await (Date.now() - usedAt > IDLE_FOR ? logOut() : refreshMe({ timeout: WAITS_FOR })).catch(
      () => {},
    );
    isAsking = false;
  }

  const timer = setInterval(ask, ASKS_EVERY);
  const leaving = new AbortController();
  const options = { signal: leaving.signal, capture: true };
  for (const event of ['visibilitychange', 'online']) addEventListener(event, ask, options);
  addEventListener('focus', ask, { signal: leaving.signal });
  for (const event of ['pointerdown', 'keydown']) {
    addEventListener(event, () => (usedAt = Date.now()), options);
  }
  onUnmounted(() => {
    clearInterval(timer);
    leaving.abort();
  });
}
