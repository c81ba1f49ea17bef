import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SECRET } from '../../auth/app.js';
import { compile, examples, promisedOutput } from '../../support/doc-examples.js';
import { run, scratchFolder } from '../../support/processes.js';

const USERS = `
const ann = { id: 1, username: 'ann', passwordHash: '{noop}sample', roles: ['staff'], permissions: ['system:user:list'] };
export const users = { byLogin: () => ann, byId: () => ann };
`;

const DATABASE = `
export const loadRules = async () => [{ path: '/**', allow: 'public' as const }];
export const loadRoles = async () => ({ roles: [{ name: 'staff' }] });
`;

/** Serves the page's `app`, and runs `visits` as a logged-in user. */
const visiting = (visits) => `
const server = app.listen(0, '127.0.0.1');
await new Promise((resolve) => server.once('listening', resolve));
const url = 'http://127.0.0.1:' + (server.address() as any).port;
const body = new URLSearchParams({ username: 'ann', password: 'sample' });
const { data } = await (await fetch(url + '/auth/login', { method: 'POST', body })).json();
const headers = { authorization: 'Bearer ' + data.token };
const visit = (path: string, method = 'GET') => fetch(url + path, { method, headers });
const status = async (path: string, method?: string) => (await visit(path, method)).status;
${visits}
server.close().closeAllConnections();
`;

const APP = `
import Koa from 'koa';
import bodyParser from 'koa-bodyparser';
import * as library from 'koa-field-crypt';
const app = new Koa().use(bodyParser()).use(auth.authenticate()).use(auth.routes().routes());
`;

const ENDINGS = {
  access: visiting(`
console.log(await status('/users/1'), await status('/users/2')); // 204 403
console.log(await status('/users/1', 'DELETE'), await status('/USERS/2')); // 403 403
console.log(await status('/logs/1', 'DELETE')); // 403
console.log(await status('/admin/users'), (await fetch(url + '/admin/users')).status); // 403 401
console.log(await status('/%61dmin/users'), await status('/admin;x/users')); // 403 403
console.log(await status('/administrator'), await status('/a//b')); // 404 400
console.log((await (await visit('/auth/me')).json()).data.roles); // [ 'staff' ]
const { hasPermission, hasRole } = await import('koa-field-crypt');
const editor = { roles: ['ROLE_editor'], permissions: ['system:user:*', 'btn.*.list'] };
const asked = ['system:user:remove', 'btn.sysUser.list', 'btn.sysUser.add'];
console.log(asked.map((code) => hasPermission(editor, code))); // [ true, true, false ]
console.log(hasRole(editor, 'editor')); // true`),
  menus:
    `import { users } from './users.js';
const auth = library.createAuth({ secret: process.env.JWT_SECRET!, users, profile: (user) => buildMenus(rows, user) });
const [help] = buildMenus(pages, {}).routes;
console.log(help.path, help.component, help.children[0].component); // /help Layout help
const orphan: MenuRow = { id: 9, parentId: 8, type: 'menu', title: 'Lost' };
buildMenus([orphan], {}, { onProblem: (problem) => console.log(problem) }); // { kind: 'orphan', ids: [ 9 ] }` +
    APP +
    visiting(
      `console.log((await (await visit('/auth/me')).json()).data.menus[0].title); // System`,
    ),
};

test('the examples compile, print what their comments say, and make apps that work', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const programs = Object.entries(ENDINGS).map(([page, ending]) => ({
    page,
    code: examples(`${page}.md`).join('\n') + ending,
  }));
  const files = Object.fromEntries(programs.map(({ page, code }) => [`${page}.ts`, code]));
  await compile(folder.path, { ...files, 'users.ts': USERS, 'database.ts': DATABASE });
  const env = { JWT_SECRET: SECRET };
  for (const { page, code } of programs) {
    const output = await run(process.execPath, [join(folder.path, `${page}.js`)], { env });
    expect(output, page).toBe(promisedOutput(code));
  }
});
