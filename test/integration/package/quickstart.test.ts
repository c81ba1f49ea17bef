import { expect, onTestFinished, test } from 'vitest';
import { dec, KEY, md5 } from '../../support/peers.js';
import { run, start } from '../../support/processes.js';

test.each([KEY, undefined])(
  'the quickstart prints a curl command that works, with SM4_KEY=%s',
  async (key) => {
    const env = { ...process.env, PORT: '0', SM4_KEY: key };
    const server = await start('npm', ['run', 'quickstart'], /^curl .*\n/m, { env });
    onTestFinished(server.stop);
    const [head, body] = (await run('bash', ['-c', server.match[0]])).split('\r\n\r\n');
    expect(head).toMatch(/^HTTP\/1.1 200/);
    expect(head).toContain(`md5: ${md5(body)}`);
    const { name } = JSON.parse(body);
    if (key) expect(dec(name)).toBe('Sample Name');
    else expect(name).toMatch(/^[0-9a-f]{32}$/);
  },
);
