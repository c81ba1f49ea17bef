// Follows existing-app.md, logins.md and calling.md in order. Needs the npm registry, for Newman.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../../support/chromium.js';
import { ROOT, run } from '../../support/processes.js';
import { type GuideProject, guideProject, OTHER_FORMAT, searchOnPage } from './project.js';

let project: GuideProject;
let server;

async function restart() {
  await server?.stop();
  server = await project.serve(project.blocks('existing-app', 'Try it', 'sh')[0]);
}

beforeAll(async () => void (project = await guideProject()));
afterAll(() => project.close());

describe('add it to an existing app', () => {
  test('marked routes encrypt, and a plain one stays open', async () => {
    project.save('existing-app', (heading) => heading !== OTHER_FORMAT);
    await project.follow(project.blocks('existing-app', 'Install', 'sh')[0]);
    await project.compile();
    await restart();
    const [, signed, plain] = project.blocks('existing-app', 'Try it', 'sh');
    await project.follow(signed);
    await project.follow(plain);

    const { stdout } = await project.bash(signed.replaceAll(/--decrypt \S+/g, ''));
    expect(stdout).toContain('Sample');
    expect(stdout).not.toMatch(/00000019900101000X|10000000001/);
  });

  test('classic takes the place of signed with no other change', async () => {
    const signedScheme = project.read('scheme.ts');
    onTestFinished(() => project.write('scheme.ts', signedScheme));
    project.save('existing-app', (heading) => heading === OTHER_FORMAT);
    await restart();
    const [, requests] = project.blocks('existing-app', 'Try it', 'sh');
    await project.follow(requests.replaceAll('--key-id partner', ''));
  });
});

describe('logins and permissions', () => {
  beforeAll(async () => {
    project.save('logins');
    project.save('calling');
    await project.compile();
    await restart();
  });

  test('a manager adds, a clerk sees a mask and changes a password, and both logins are recorded', async () => {
    const steps = ['Try it', 'Change a password'].map(
      (at) => project.blocks('logins', at, 'sh')[0],
    );
    await project.follow(steps.join(''));
    expect(server.output()).toMatch(/"event":"login","username":"manager","ip":"127.0.0.1"/);
    expect(server.output()).toMatch(/"event":"login","username":"clerk"/);
    await restart();
    await project.follow(steps[0]);
  });

  test("the public key opens neither the users' route nor the partner's", async () => {
    const post = (path) =>
      `npx koa-field-crypt request POST ${project.url}${path} --key-id web --public-key $SM2_PUBLIC_KEY --data {}`;
    const { stdout } = await project.bash(`${post('/residents')}; ${post('/partner/residents')}`);
    expect(stdout).toMatch(/TOKEN_MISSING[^]*PEER_NOT_ACCEPTED/);
  });

  test('the review lists what is public', () =>
    project.follow(project.blocks('logins', 'Check what is public', 'sh')[0]));
});

describe('call the service', () => {
  test('from a browser', async () => {
    const compilerOptions = { types: ['vite/client'], noEmit: true, rootDir: '.' };
    const settings = { extends: './tsconfig.json', compilerOptions, include: ['web'] };
    project.write('tsconfig.web.json', JSON.stringify(settings));
    await project.compile('-p', 'tsconfig.web.json');
    const vite = await project.serve(
      project.blocks('calling', 'From a browser', 'sh')[0],
      /Local:/,
    );
    onTestFinished(vite.stop);
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.clock.setSystemTime(Date.now() - 3_600_000);
    let sent = '';
    page.on('request', (request) => (sent += `${request.url()} ${request.postData()}\n`));
    await page.goto(`http://127.0.0.1:${project.ports[5173]}`, { timeout: 90_000 });

    expect(await searchOnPage(page, 'clerk', 'wrong', '10000000001')).toBe('BAD_CREDENTIALS');
    const masked = 'Sample 000***********000X';
    expect(await searchOnPage(page, 'clerk', 'sample-password', '10000000001')).toBe(masked);
    await page.reload();
    expect(await searchOnPage(page, '', '', '10000000001')).toBe(masked);
    expect(sent).toContain('/residents?phone=');
    expect(sent).not.toMatch(/sample-password|10000000001/);
  });

  test('from Java', async () => {
    cpSync(join(ROOT, 'examples/java-client'), join(project.cwd, 'java'), {
      recursive: true,
      filter: (path) => !path.endsWith('Main.java'),
    });
    const [commands] = project.blocks('calling', 'From Java', 'sh');
    await project.follow(
      commands
        .replace(/\/usr\S+?bcprov.jar/, (debian) => process.env.BCPROV_JAR ?? debian)
        .replace(/\/usr[^:]+gson.jar/, (debian) => process.env.GSON_JAR ?? debian),
    );
  });

  test('with curl', () => project.follow(project.blocks('calling', 'With curl', 'sh')[0]));

  describe('through the relay', () => {
    const blocks = (language) => project.blocks('calling', 'From Postman or Apifox', language);
    beforeAll(async () => void (await project.serve(blocks('sh')[0])));

    /** An `http` block as an item of a Postman collection. */
    function item(request: string) {
      const [head, raw] = request.trim().split('\n\n');
      const [line, ...lines] = head.split('\n');
      const [method, url] = line.split(' ');
      const header = lines.map((one) => one.split(': ')).map(([key, value]) => ({ key, value }));
      return { request: { method, url, header, body: raw && { mode: 'raw', raw } } };
    }

    test('Newman logs in, adds and searches in plaintext', async () => {
      const cwd = join(project.cwd, 'postman');
      cpSync(join(ROOT, 'test/fixtures/postman'), cwd, { recursive: true });
      await run('npm', ['ci', '--ignore-scripts', '--no-audit', '--prefer-offline'], { cwd });
      const [login, ...others] = blocks('http').map(item);
      const event = [{ listen: 'test', script: { exec: blocks('js') } }];
      project.write('postman/in.json', JSON.stringify({ item: [{ ...login, event }, ...others] }));
      const flags = ['--reporters', 'json', '--reporter-json-export', 'out.json'];
      await run('node_modules/.bin/newman', ['run', 'in.json', ...flags], { cwd });

      const { stats, executions } = JSON.parse(project.read('postman/out.json')).run;
      const [, added, found] = executions.map(({ response }) =>
        JSON.parse(Buffer.from(response.stream).toString()),
      );
      expect(stats.assertions).toMatchObject({ total: 1, failed: 0 });
      expect(added).toMatchObject({ idCard: '00000019900101000X', phone: '10000000004' });
      expect(found).toEqual({ rows: [added] });
    });

    test.each([
      ['/health', '', '{"ok":true} 200'],
      ['/residents', '', /TOKEN_MISSING.* 401/],
      ['/health', "-H 'Origin: https://page.example'", 'Forbidden 403'],
      ['/health', "-H 'Sec-Fetch-Site: cross-site'", 'Forbidden 403'],
      ['/health', "-H 'Host: page.example'", 'Forbidden 403'],
    ])('%s %s is answered with %s', async (path, flags, answer) => {
      const url = `http://127.0.0.1:${project.ports[4000]}${path}`;
      const { stdout } = await project.bash(`curl -s -w ' %{http_code}' ${flags} ${url}`);
      expect(stdout).toMatch(answer);
    });
  });
});

test('no code block of these pages went untried', () => {
  expect(project.unused('existing-app', 'logins', 'calling')).toEqual([]);
});
