import { LRUCache } from 'lru-cache';
import { detached } from '../../detached.js';
import { FieldCryptError } from '../../errors.js';
import type { Store } from '../../stores/store.js';
import { CAUSES } from './causes.js';

/** A request whose signature has passed. */
interface Claim {
  /** Names its nonce in the store. */
  nonceKey: string;
  /** Its timestamp. */
  sent: number;
  /** Whether it only takes access away, and so runs even if the store cannot take its nonce. */
  isRevocation(): boolean;
}

const MAX_UNSTORED = 10_000;

/** Gives the check that lets a request run once. */
export function replayGuard(store: Store, window: number): (claim: Claim) => Promise<void> {
  // Of the revocations that ran without the store. Each instance knows only its own.
  const unstored = new LRUCache<string, true>({ max: MAX_UNSTORED });

  async function claim({ nonceKey, isRevocation }: Claim, ttl: number): Promise<boolean> {
    if (unstored.has(nonceKey)) return false;
    try {
      return await store.swap(nonceKey, undefined, '1', ttl);
    } catch (error) {
      // A full Redis refuses the write before it looks for the key, but it still reads.
      if (!isRevocation() || (await store.get(nonceKey).catch(() => undefined))) throw error;
      if (unstored.has(nonceKey)) return false;
      unstored.set(detached(nonceKey), true);
      return true;
    }
  }

  return async function claimNonce(request) {
    const [{ sent }, now] = [request, Date.now()];
    if (sent - now > window) throw stale(CAUSES.ahead);
    if (now - sent > window) throw stale(CAUSES.behind);
    if (sent < (store.startedAt ?? 0)) throw stale(CAUSES.beforeStore);
    // Kept until the timestamp is stale, with a margin for instances whose clocks differ.
    const ttl = sent - now + window + Math.min(window, 30_000);
    if (!(await claim(request, ttl))) {
      throw new FieldCryptError('REQUEST_REPLAYED', { cause: new Error(CAUSES.replayed) });
    }
  };
}

function stale(reason: string): FieldCryptError {
  return new FieldCryptError('REQUEST_STALE', { cause: new Error(reason) });
}
