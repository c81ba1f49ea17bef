import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { dec, KEY } from '../../support/peers.js';
import { ROOT, run, start } from '../../support/processes.js';
import { tempFolder } from '../../registry/harness.js';

const EXAMPLE = join(ROOT, 'examples/registry');
const START = [join(EXAMPLE, 'start.js')];
const ACCOUNT = /^ {2}(admin|clerk|auditor) +[0-9a-f]{20}$/gm;

async function launch(program, args, env) {
  const server = await start(program, args, /^curl -i (http:\/\/[^/]+).*\n/m, { env });
  onTestFinished(server.stop);
  return { ...server, curl: server.match[0], url: server.match[1] };
}

test(
  'npm start serves the page, survives a kill, and stops gracefully',
  { timeout: 180_000 },
  async () => {
    const DATA_DIR = join(tempFolder(), 'data');
    const env = { PATH: process.env.PATH, HOME: process.env.HOME, PORT: '0', DATA_DIR };
    const first = await launch('npm', ['start'], env);
    expect(first.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
    expect(first.output().match(ACCOUNT)).toHaveLength(3);
    const page = await fetch(first.url);
    expect(page.headers.get('content-security-policy')).toContain("default-src 'self'");
    const script = await fetch(first.url + /src="(.*?)"/.exec(await page.text())![1]);
    expect([script.status, script.headers.get('content-type')]).toEqual([
      200,
      expect.stringContaining('javascript'),
    ]);
    expect(await run('bash', ['-c', first.curl])).toMatch(
      /^HTTP\/1.1 200[^]*"name":"[0-9a-f]{32}"/,
    );
    const modes = [
      '',
      'keys.json',
      'first-passwords.txt',
      'registry.sqlite',
      'registry.sqlite-wal',
    ].map((name) => (statSync(join(DATA_DIR, name)).mode & 0o777).toString(8));
    expect(modes).toEqual(['700', '600', '600', '600', '600']);
    await expect(run(process.execPath, START, { env })).rejects.toThrow('set another DATA_DIR');
    const samePort = { ...env, DATA_DIR: tempFolder(), PORT: new URL(first.url).port };
    await expect(run(process.execPath, START, { env: samePort })).rejects.toThrow(
      'set another PORT',
    );
    await first.stop();
    const retried = await launch(process.execPath, START, samePort);
    expect(retried.output().match(ACCOUNT)).toHaveLength(3);
    await retried.stop();

    const second = await launch(process.execPath, START, { ...env, SM4_KEY: KEY });
    expect(second.output()).not.toMatch(ACCOUNT);
    // A request that is under way when the signal comes still gets its answer.
    const [, md5, body] = /md5: (\w+)' -d '(.*)'/.exec(second.curl)!;
    const headers = { md5, 'content-type': 'application/json', expect: '100-continue' };
    const slow = request(`${second.url}/demo/test/saveInfo`, { method: 'POST', headers });
    await once(slow, 'continue');
    const closed = once(second.child, 'close');
    second.child.kill('SIGTERM');
    const isListening = () => fetch(`${second.url}/health`).then(Boolean, () => false);
    await expect.poll(isListening, { timeout: 9000 }).toBe(false);
    const [response] = await once(slow.end(body), 'response');
    expect(dec(JSON.parse((await response.toArray()).join('')).name)).toBe('Sample Name');
    expect(await closed).toEqual([0, null]);
    expect(readdirSync(DATA_DIR).sort()).toEqual([
      'first-passwords.txt',
      'keys.json',
      'registry.sqlite',
    ]);
  },
);

test("a copy needs only its own files and its template's packages, at the tested versions", async () => {
  const json = (path) => JSON.parse(readFileSync(path, 'utf8'));
  const [root, template] = [
    json(join(ROOT, 'package.json')),
    json(join(EXAMPLE, 'package.template.json')),
  ];
  const listed = { ...template.dependencies, ...template.devDependencies };
  expect({ ...root.devDependencies, [root.name]: `^${root.version}` }).toMatchObject(listed);

  const sources = ['server', 'shared', 'web/src'].flatMap((folder) =>
    readdirSync(join(EXAMPLE, folder), { recursive: true, encoding: 'utf8' })
      .filter((name) => /\.(ts|vue)$/.test(name))
      .map((name) => join(EXAMPLE, folder, name)),
  );
  const outside = sources.flatMap((file) =>
    [...readFileSync(file, 'utf8').matchAll(/(?:from |import\(?\s?)'(.*?)'/g)]
      .map(([, name]) => (name[0] === '.' ? join(file, '..', name) : name))
      .filter((name) => !name.startsWith(EXAMPLE) && !name.startsWith('node:')),
  );
  const allowed = [...Object.keys(listed), 'koa-field-crypt/client', 'koa-field-crypt/redis'];
  expect(allowed).toEqual(expect.arrayContaining([...new Set(outside)]));
  expect(outside).toContain('koa-field-crypt');
});
