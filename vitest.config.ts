import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(`src/${path}`, import.meta.url));

export default defineConfig({
  test: {
    // The default leaves one core idle, which is half of a small machine.
    maxWorkers: '100%',
    projects: [
      {
        // Examples import the package by its name. With these, the unit tests need no build.
        resolve: {
          alias: [
            { find: /^koa-field-crypt$/, replacement: source('index.ts') },
            { find: /^koa-field-crypt\/client$/, replacement: source('client/index.ts') },
            { find: /^koa-field-crypt\/redis$/, replacement: source('stores/redis.ts') },
            { find: /^koa-field-crypt\/vault$/, replacement: source('vault/index.ts') },
          ],
        },
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/integration/**', 'test/fixtures/**'],
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      {
        test: {
          name: 'integration',
          include: ['test/integration/**/*.test.ts'],
          // Each file starts real servers; one at a time keeps small machines responsive.
          fileParallelism: false,
          testTimeout: 180_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
});
