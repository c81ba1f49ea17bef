// Needs the npm registry: it installs the package as a user would.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packed } from '../../support/packed.js';
import { enc, KEY } from '../../support/peers.js';
import { ROOT, run, TSC } from '../../support/processes.js';

const PROGRAM = `
import Koa from 'koa';
import bodyParser from 'koa-bodyparser';
import * as server from 'koa-field-crypt';
import { createClient, signed } from 'koa-field-crypt/client';
import { redisStore } from 'koa-field-crypt/redis';

class Info {
  @server.EncryptField() name!: string;
}

@server.Controller()
class Echo {
  @server.Post('/echo') @server.DecryptMethod(Info) @server.EncryptMethod()
  echo(info: Info): Info {
    return info;
  }
}

// @ts-expect-error The types are real ones: a key is required.
export const untyped = () => server.classic({});

const { publicKey, privateKey } = server.sm2.generateKeyPair();
const listener = new Koa()
  .use(server.errorResponses())
  .use(bodyParser())
  .use(server.fieldCrypto({ scheme: server.signed({ sm2Keys: { web: privateKey } }) }))
  .use(server.controllers([new Echo()]).routes())
  .listen(0, '127.0.0.1', async () => {
    const baseUrl = 'http://127.0.0.1:' + (listener.address() as { port: number }).port;
    const client = createClient({ baseUrl, scheme: signed({ keyId: 'web', serverPublicKey: publicKey }) });
    const { name } = await client.post<Info>('/echo', { name: 'Sample' }, { encrypt: Info, decrypt: Info });
    const hash = await server.passwordEncoder().hash('sample password');
    console.log(name, typeof redisStore, hash.includes('$2'));
    listener.close();
    listener.closeAllConnections();
  });
`;

test.each([
  [
    'npm pack, on the oldest peers',
    packed,
    ['koa@2', '@types/koa@2', '@koa/router@13', '@types/koa__router@12', 'ioredis@5'],
  ],
  ['a git URL', () => `git+file://${ROOT}`, ['koa', '@koa/router', 'ioredis']],
])(
  'installs from %s, and runs by import and by require',
  { timeout: 600_000 },
  async (_, source, peers) => {
    const cwd = mkdtempSync(join(tmpdir(), 'koa-field-crypt-'));
    onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
    const write = (name, text) => writeFileSync(join(cwd, name), text);
    write('package.json', '{ "private": true }');
    const others = ['koa-bodyparser', '@types/koa-bodyparser', '@types/node@20', ...peers];
    await run('npm', ['install', '--no-audit', '--prefer-offline', await source(cwd), ...others], {
      cwd,
    });

    write('app.mts', PROGRAM);
    write('app.cts', PROGRAM);
    const compilerOptions = { target: 'ES2022', module: 'NodeNext', strict: true, types: ['node'] };
    write('tsconfig.json', JSON.stringify({ compilerOptions }));
    await run(process.execPath, [TSC, '-p', cwd]);
    for (const file of ['app.mjs', 'app.cjs']) {
      expect(await run(process.execPath, [file], { cwd })).toBe('Sample function true\n');
    }
    const env = { ...process.env, SM4_KEY: KEY };
    const output = await run('npx', ['--no', 'koa-field-crypt', 'encrypt', 'Sample'], { cwd, env });
    expect(output.trim()).toBe(enc('Sample'));
  },
);
