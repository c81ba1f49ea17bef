// `npm run fuzz`: the property tests with many more cases, and other ones each day.
import { defineConfig } from 'vitest/config';

const {
  FUZZ_FACTOR = '50',
  FUZZ_SEED = new Date().toISOString().slice(0, 10).replaceAll('-', ''),
} = process.env;
console.log(`FUZZ_FACTOR=${FUZZ_FACTOR} FUZZ_SEED=${FUZZ_SEED}`);

export default defineConfig({
  test: { include: ['test/**/*.fuzz.test.ts'], env: { FUZZ_FACTOR, FUZZ_SEED }, testTimeout: 0 },
});
