import { afterAll, beforeAll, expect, test } from 'vitest';
import { guideProject } from './project.js';

let project, command;

beforeAll(async () => {
  project = await guideProject();
  project.save('existing-app', (heading) => heading === 'Install');
  project.save('testing');
  // Or vitest would find this repository's, further up.
  project.write('vitest.config.js', 'export default {};');
  [command] = project.blocks('testing', 'Write a test', 'sh');
});
afterAll(() => project.close());

test("the guide's files compile, and its tests pass", async () => {
  await project.compile('--noEmit');
  const { stdout, stderr, status } = await project.bash(command);
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/Tests +4 passed \(4\)/);
  expect(project.unused('testing')).toEqual([]);
});

test('its caller takes roles, and can confirm with a password', async () => {
  const routes = project.read('routes.ts');
  project.write(
    'routes.ts',
    `${routes}import { requireRecentLogin, requireRole } from 'koa-field-crypt';
    router.get('/x', requireRole('clerk'), requireRecentLogin(), (ctx) => void (ctx.body = 'x'));`,
  );
  project.write(
    'confirm.test.ts',
    `import { passwordEncoder } from 'koa-field-crypt';
    import { expect, test } from 'vitest';
    import { caller } from './caller.js';
    test('confirm', async () => {
      const passwordHash = await passwordEncoder({ cost: 4 }).hash('sample');
      const api = await caller({ roles: ['clerk'], passwordHash });
      await expect(api.get('/x')).rejects.toMatchObject({ code: 'CONFIRMATION_REQUIRED' });
      await api.confirm({ password: 'sample' });
      expect(await api.get('/x')).toBe('x');
    });`,
  );
  const { stdout, stderr } = await project.bash('npx vitest run confirm');
  expect(stdout, stderr).toMatch(/Tests +1 passed/);
  project.write('routes.ts', routes);
});

test('they fail for a route that has lost its guard and its encryption', async () => {
  const routes = project.read('routes.ts');
  project.write('routes.ts', routes.replace(/^ +(requirePermission|encrypted)\(.*\n/gm, ''));
  expect((await project.bash('npx vitest run residents')).stdout).toMatch(/Tests +4 failed \(4\)/);
});
