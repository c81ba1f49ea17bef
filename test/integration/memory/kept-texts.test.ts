// In V8 a slice keeps its whole parent alive, such as a request's body.
import { expect, it } from 'vitest';
import { run } from '../../support/processes.js';

const KEEPERS = {
  'the memory store': `
    const store = (await import('./dist/stores/memory.js')).memoryStore();
    const keep = async (cut) => {
      await store.set(cut() + ':name', cut(), 60_000, 'early');
      await store.set('again:' + cut(), 'first', 60_000);
      await store.set('again:' + cut(), cut(), 60_000, 'late');
      await store.swap('claim:' + cut(), undefined, cut(), 60_000);
      await store.increment('count:' + cut(), 60_000);
    };`,
  'the nonces of logouts that the store refused': `
    const { replayGuard } = await import('./dist/schemes/signed/replay.js');
    const claim = replayGuard({ swap: () => Promise.reject(), get: async () => {} }, 60_000);
    const keep = (cut) => claim({ nonceKey: cut(), sent: Date.now(), isRevocation: () => true });`,
  'the cache of wrapped secrets': `
    const { wrappedSecrets } = await import('./dist/schemes/signed/wrapped-secrets.js');
    const { sm2 } = await import('./dist/ciphers/sm2.js');
    const [{ publicKey }, id, secret] = [sm2.generateKeyPair(), 'x'.repeat(20), Buffer.alloc(16)];
    const secrets = wrappedSecrets(new Map([[id, { decrypt: async () => secret }]]), () => 1);
    const wrap = Buffer.from(sm2.encrypt(secret, publicKey));
    const keep = (cut) => {
      wrap[112]++;
      return secrets.open(cut().slice(-20), wrap.toString('base64url'), () => true);
    };`,
};

it.each(Object.entries(KEEPERS))('%s keeps no text that a key was cut from', async (_, keeper) => {
  const script = `${keeper}
    const heap = () => (gc(), process.memoryUsage().heapUsed / 2 ** 20);
    const before = heap();
    for (let at = 0; at < 50; at++) await keep(() => (at + 'x'.repeat(1e6)).slice(0, 40));
    console.log(heap() - before, typeof keep);`;
  const grown = await run(process.execPath, ['--expose-gc', '--input-type=module', '-e', script]);
  expect(parseFloat(grown)).toBeLessThan(10);
});
