import { expect, it } from 'vitest';
import { run } from '../../support/processes.js';

it('a memory store warns once in a cluster worker, and not in the primary', async () => {
  const output = await run(process.execPath, ['--import', 'tsx', 'test/stores/worker.ts']);
  expect(output.trim().split('\n')).toEqual([
    expect.stringMatching(/^worker KOA_FIELD_CRYPT_MEMORY_STORE_IN_WORKER .*redisStore\(client\)/),
  ]);
});
