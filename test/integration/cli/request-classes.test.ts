import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { decrypted, EncryptField, encrypted, Mask, shape } from '../../../src/index.js';
import { MAIN } from '../../support/cli.js';
import { KEY } from '../../support/peers.js';
import { run, scratchFolder } from '../../support/processes.js';
import { serveRoute } from '../../support/route.js';

class Person {
  @EncryptField({ type: 'date' }) joined;
  @EncryptField({ type: 'date' }) @Mask((text) => `${text.slice(0, 4)}******`) born;
}
const Page = shape({ records: [Person] });

const folder = scratchFolder();
afterAll(folder.remove);
writeFileSync(
  join(folder.path, 'dto.mts'),
  `import { EncryptField, shape } from 'koa-field-crypt/client';
  class Person {
    @EncryptField({ type: 'date' }) joined!: Date;
    @EncryptField({ type: 'date' }) born!: Date;
  }
  export const Page = shape({ records: [Person] });`,
);

async function request(...options) {
  const { url, seen } = await serveRoute([decrypted(Page), encrypted(Page)], undefined, {
    exact: true,
  });
  const data = JSON.stringify({
    records: [{ joined: '2020-01-02', born: '1990-05-06T08:00:00+08:00' }],
  });
  const env = { SM4_KEY: KEY, NODE_OPTIONS: '--import tsx' };
  const args = [MAIN, 'request', 'POST', url, '--data', data, ...options];
  return { shown: JSON.parse(await run(process.execPath, args, { env, cwd: folder.path })), seen };
}

test.each([[['dto.mts#Page']], [['records.joined:date', 'records[].born:date']]])(
  'request takes %j',
  async (names) => {
    const { shown, seen } = await request(
      ...names.flatMap((name) => ['--encrypt', name, '--decrypt', name]),
    );
    expect(seen).toEqual([
      { records: [{ joined: new Date('2020-01-02'), born: new Date('1990-05-06') }] },
    ]);
    expect(shown).toEqual({
      records: [{ joined: '2020-01-02T00:00:00.000Z', born: '1990******' }],
    });
  },
);

test.each([
  [['--encrypt', 'dto.mts#Nothing'], 'exports no class or shape'],
  [['--encrypt', 'absent.js#Page'], 'does not load (ERR_MODULE_NOT_FOUND)'],
  [['--encrypt', 'dto.mts#Page', '--encrypt', 'name'], 'one class, or paths'],
])('request refuses %j', async (options, message) => {
  await expect(request(...options)).rejects.toThrow(message);
});
