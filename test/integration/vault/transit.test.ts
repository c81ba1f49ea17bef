import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { unwrappedVault } from '../../../examples/vault/transit.js';
import { condaProgram } from '../../support/conda.js';
import { examples } from '../../support/doc-examples.js';
import { freePort, run, scratchFolder, start } from '../../support/processes.js';
import { COLUMNS, INDEX_1, K1, PHONE, residents } from '../../vault/samples.js';

const folder = scratchFolder();
let server, transit, wrapped, env;
const shell = async (command: string) => (await run('sh', ['-ec', command], { env })).trim();

beforeAll(async () => {
  const program = await condaProgram('vault=2.0', 'vault');
  const listen = `127.0.0.1:${await freePort()}`;
  env = {
    PATH: `${join(program, '..')}:${process.env.PATH}`,
    HOME: folder.path,
    VAULT_ADDR: `http://${listen}`,
    VAULT_TOKEN: 'sample-root-token',
    // Without it, the program starts a D-Bus daemon that outlives it.
    DBUS_SESSION_BUS_ADDRESS: 'disabled:',
  };
  const flags = [
    '-dev',
    '-dev-no-store-token',
    `-dev-listen-address=${listen}`,
    `-dev-root-token-id=${env.VAULT_TOKEN}`,
  ];
  server = await start(program, ['server', ...flags], /Root Token:/, { env });
  const policy = join(folder.path, 'policy.hcl');
  writeFileSync(policy, 'path "transit/decrypt/fields" { capabilities = ["update"] }');
  await shell(`vault policy write app ${policy}`);
  const token = await shell('vault token create -field=token -policy=app');
  transit = { address: env.VAULT_ADDR, token, name: 'fields' };
  // The commands of the docs. The last one makes a key.
  const commands = examples('../examples/vault/README.md', 'sh')
    .find((block) => block.includes('transit'))!
    .trim()
    .split('\n');
  await shell(commands.slice(0, -1).join('\n'));
  wrapped = {
    keys: [{ id: 'k1', wrapped: await shell(commands.at(-1)!) }],
    indexKeys: [await shell(commands.at(-1)!)],
  };
});
afterAll(async () => {
  await server?.stop();
  folder.remove();
});

const tableOf = async (keys = wrapped, settings = {}): Promise<any> =>
  (await unwrappedVault({ ...transit, ...settings }, keys)).table('residents', {
    columns: COLUMNS,
  });

test('rows open after a restart, and after the wrapping key is rotated', async () => {
  const row = await (await tableOf()).seal({ phone: PHONE });
  await shell('vault write -f transit/keys/fields/rotate');
  const rewrap = (key) =>
    shell(`vault write -field=ciphertext transit/rewrap/fields ciphertext=${key}`);
  const rewrapped = {
    keys: [{ id: 'k1', wrapped: await rewrap(wrapped.keys[0].wrapped) }],
    indexKeys: [await rewrap(wrapped.indexKeys[0])],
  };
  expect(rewrapped.indexKeys[0]).toMatch(/^vault:v2:/);
  for (const table of [await tableOf(), await tableOf(rewrapped)]) {
    expect(await table.open(row)).toEqual({ phone: PHONE });
    expect(await table.lookup('phoneIndex', PHONE)).toEqual([row.phoneIndex]);
  }
});

test('a secret that is in use can be wrapped', async () => {
  const wrap = (hex) =>
    shell(
      `vault write -field=ciphertext transit/encrypt/fields plaintext=${Buffer.from(hex, 'hex').toString('base64')}`,
    );
  const table = await tableOf({
    keys: [{ id: 'k1', wrapped: await wrap(K1.secret) }],
    indexKeys: [await wrap(INDEX_1)],
  });
  const row = await residents().seal({ phone: PHONE });
  expect(await table.open(row)).toEqual({ phone: PHONE });
  expect(await table.reseal(row)).toBeUndefined();
});

test('start-up fails, and quotes no token, if a key cannot be unwrapped', async () => {
  async function expectFailure(reason, keys = wrapped, settings = {}) {
    const error = inspect(await tableOf(keys, settings).catch((thrown) => thrown));
    expect(error).toMatch(reason);
    for (const hidden of [transit.token, K1.secret]) expect(error).not.toContain(hidden);
  }
  const key = (text) => ({ ...wrapped, keys: [{ id: 'k1', wrapped: text }] });
  await expectFailure(/\(403\)/, wrapped, { token: 'another' });
  await expectFailure(/\(403\)/, wrapped, { name: 'another' });
  await expectFailure(/token is missing/, wrapped, { token: undefined });
  await expectFailure(/malformed/, wrapped, { token: `${transit.token}\n#` });
  await expectFailure(/Expected a wrapped key/, key(K1.secret));
  await expectFailure(/\(400\)/, key(`vault:v1:${'A'.repeat(60)}`));
  await expectFailure(
    /16 bytes/,
    key(await shell('vault write -f -field=ciphertext transit/datakey/wrapped/fields')),
  );
  await shell('vault operator seal');
  await expectFailure(/\(503\): Vault is sealed/);
  await server.stop();
  await expectFailure(/fetch failed/);
});
