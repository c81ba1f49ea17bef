import { expect, it } from 'vitest';
import { trail } from '../../audit/trail.js';
import { NEW, proofApp } from './app.js';

it('a confirmation, a change and a reset reach the audit trail, without a password', async () => {
  const { auth, tokens, confirm, change } = await proofApp();
  const { audit, rows } = trail();
  const { token } = await tokens();
  audit.watch(auth);
  await confirm(token);
  await change({}, token);
  await auth.setPassword(2, NEW);
  await audit.flush();
  expect(rows.map(({ action, userId }) => [action, userId])).toEqual([
    ['auth.confirmation', '1'],
    ['auth.passwordChange', '1'],
    ['auth.passwordReset', '2'],
  ]);
  expect(JSON.stringify(rows)).not.toMatch(/right-password|a-new-password|\$2b/);
});
