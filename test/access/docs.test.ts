import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SECRET } from '../auth/app.js';
import { compile, examples, promisedOutput } from '../support/doc-examples.js';
import { run, scratchFolder } from '../support/processes.js';

const USERS = `
const ann = { id: 1, username: 'ann', passwordHash: '{noop}sample', groups: ['head-office'] };
export const users = { byLogin: () => ann, byId: () => ann };
`;

const VISIT = `
const server = app.listen(0, '127.0.0.1');
await new Promise((resolve) => server.once('listening', resolve));
const url = 'http://127.0.0.1:' + (server.address() as any).port;
const body = new URLSearchParams({ username: 'ann', password: 'sample' });
const { data } = await (await fetch(url + '/auth/login', { method: 'POST', body })).json();
const headers = { authorization: 'Bearer ' + data.token };
const visit = (path: string, method = 'GET') => fetch(url + path, { method, headers });
console.log((await visit('/users/1')).status, (await visit('/users/2')).status); // 200 403
console.log((await visit('/users/1', 'DELETE')).status); // 403
console.log((await (await visit('/auth/me')).json()).data.menus[0].title); // System
server.close().closeAllConnections();
`;

test('the examples compile, print what their comments say, and make an app that works', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const program = examples('access.md').join('\n') + VISIT;
  await compile(folder.path, { 'page.ts': program, 'users.ts': USERS });
  const env = { JWT_SECRET: SECRET };
  const output = await run(process.execPath, [join(folder.path, 'page.js')], { env });
  expect(output).toBe(promisedOutput(program));
});
