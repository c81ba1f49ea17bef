import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { enc, KEY, send, sendClassic } from '../../support/peers.js';
import { ROOT, run, scratchFolder, start, TSC } from '../../support/processes.js';

test.each<[string, string, any]>([
  ['tsc', 'experimental', { experimentalDecorators: true }],
  [
    'tsc',
    'experimental ES2021 typed',
    { experimentalDecorators: true, emitDecoratorMetadata: true, target: 'ES2021' },
  ],
  ['tsc', 'standard', {}],
  ['tsx', 'experimental', { experimentalDecorators: true }],
  ['tsx', 'standard', {}],
])('%s with %s decorators', async (compiler, _, options) => {
  const { path, remove } = scratchFolder();
  onTestFinished(remove);
  copyFileSync(join(ROOT, 'test/fixtures/decorators/app.ts'), join(path, 'app.ts'));
  const compilerOptions = {
    target: 'ES2022',
    module: 'NodeNext',
    strict: true,
    skipLibCheck: true,
    types: ['node'],
    rootDir: '.',
    ...options,
  };
  writeFileSync(
    join(path, 'tsconfig.json'),
    JSON.stringify({ compilerOptions, include: ['app.ts'] }),
  );
  if (compiler === 'tsc') await run(process.execPath, [TSC, '-p', path]);
  const args = compiler === 'tsc' ? ['app.js'] : ['--import', 'tsx', 'app.ts'];
  const env = { ...process.env, SM4_KEY: KEY };
  const server = await start(process.execPath, args, /port (\d+)\./, { cwd: path, env });
  onTestFinished(server.stop);
  const url = `http://127.0.0.1:${server.match[1]}`;

  const body = (hide) => ({ name: hide('示例'), sex: 'F', address: { street: hide('s') } });
  const saved = await sendClassic(`${url}/residents`, body(enc), body(String));
  expect(saved.json).toEqual({ ...body(enc), greeting: enc('Hello, 示例') });
  expect((await send(`${url}/residents/base`)).json).toEqual({
    name: enc('Sample'),
    greeting: 'plain',
  });

  const mistakes = (await send(`${url}/residents/mistakes`)).json;
  expect(mistakes.bare).toMatch(/@EncryptField needs its parentheses/);
  if (options.emitDecoratorMetadata) {
    const inferred = await sendClassic(`${url}/inferred`, { name: enc('示例') }, { name: '示例' });
    expect(inferred.json).toEqual({ isInfo: true, length: 2 });
    const listed = await sendClassic(`${url}/residents`, { address: [] }, { address: [] });
    expect(listed.json.error).toBe('WRONG_SHAPE');
  } else {
    expect(mistakes.inferred).toMatch(/Inferred\.save.*@DecryptMethod\(Info\)/);
  }
});
