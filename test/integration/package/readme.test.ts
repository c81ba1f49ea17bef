import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ROOT, run, scratchFolder, start } from '../../support/processes.js';

const read = (page) => readFileSync(join(ROOT, page), 'utf8');

describe.each(['README.md', 'README.zh-CN.md'])('%s', (page) => {
  const text = read(page);
  const signedSchemes = text.match(/signed\(\{.*?\}\)(?=`)/g)!;

  test.each(['classic', 'signed'])('its server and client talk over %s', async (scheme) => {
    const { path: cwd, remove } = scratchFolder();
    onTestFinished(remove);
    const [server, client] = Array.from(text.matchAll(/^```ts\n(.*?)^```$/gms), ([, code], at) =>
      scheme === 'classic'
        ? code
        : code.replace(/classic\(\{.*?\}\)/, signedSchemes[at]).replace('classic,', 'signed,'),
    );
    const write = (name, content) => writeFileSync(join(cwd, name), content);
    write('.env', await run(process.execPath, ['dist/cli/main.js', 'keygen']));
    // A newcomer's project has no compiler options.
    write('tsconfig.json', '{}');
    const tsx = (file) => ['--no', '--', 'tsx', '--env-file=.env', file];

    // Any free port stands in for 3000.
    const announce = 'function () { console.log(`port ${this.address().port}.`) }';
    write('server.mts', server.replace('3000', '0').replace(/\(\) => console.*?\)/, announce));
    const { match, stop } = await start('npx', tsx('server.mts'), /port (\d+)\./, { cwd });
    onTestFinished(stop);
    write('client.mts', client.replace('3000', match[1]));
    const env = { ...process.env, FORCE_COLOR: '0' };
    const output = await run('npx', tsx('client.mts'), { cwd, env });
    expect(output).toBe("{ id: 'r1', idCard: '000***********0011' }\n");
    expect(client).toContain(`// ${output}`);
  });
});
