import { randomUUID } from 'node:crypto';
import type { Rule, RuleInput } from '../../shared/rules.js';
import type { Database } from '../database/tables.js';

export async function listRules(db: Database): Promise<Rule[]> {
  const rows = await db
    .selectFrom('urlRules')
    .selectAll()
    .orderBy('position')
    .orderBy('id')
    .execute();
  return rows.map((row) => ({ ...row, names: row.names.split(',').filter(Boolean) }));
}

export async function insertRule(db: Database, input: RuleInput): Promise<Rule> {
  const rule = { ...input, id: randomUUID() };
  await db
    .insertInto('urlRules')
    .values({ ...rule, names: rule.names.join() })
    .execute();
  return rule;
}

export async function updateRule(db: Database, id: string, input: RuleInput): Promise<void> {
  const row = { ...input, names: input.names.join() };
  await db.updateTable('urlRules').set(row).where('id', '=', id).execute();
}
