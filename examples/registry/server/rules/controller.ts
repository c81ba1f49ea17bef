import type { Context } from 'koa';
import {
  type AccessRules,
  accessRules,
  Controller,
  DecryptMethod,
  Delete,
  Get,
  Post,
  Put,
  RequirePermission,
} from 'koa-field-crypt';
import { PERMISSIONS } from '../../shared/permissions.js';
import { type Rule, RuleInput } from '../../shared/rules.js';
import { ID } from '../../shared/validators.js';
import type { Database } from '../database/tables.js';
import { found, invalid } from '../errors.js';
import { param } from '../http/params.js';
import { listRoles } from '../roles/queries.js';
import { insertRule, listRules, updateRule } from './queries.js';
import { accessRuleOf } from './rule-list.js';

/** One stored rule that the library refuses would fail every request, so it is tried first. */
async function checkRule(db: Database, rule: RuleInput): Promise<void> {
  const roles = (await listRoles(db)).map((role) => role.name);
  const choices = { roles, permissions: PERMISSIONS, authenticated: [], nobody: [] };
  const known: readonly string[] = choices[rule.allow];
  const isMissing = known.length > 0 && rule.names.length === 0;
  if (isMissing || !rule.names.every((name) => known.includes(name))) throw invalid('names');
  try {
    accessRules([accessRuleOf(rule)]);
  } catch {
    throw invalid('path');
  }
}

@Controller('/api/rules')
export class RuleController {
  constructor(
    private readonly db: Database,
    private readonly rules: AccessRules,
  ) {}

  @Get()
  @RequirePermission('rule:view')
  list(): Promise<Rule[]> {
    return listRules(this.db);
  }

  @Post()
  @RequirePermission('rule:manage')
  @DecryptMethod(RuleInput)
  async create(input: RuleInput, ctx: Context): Promise<Rule> {
    await checkRule(this.db, input);
    const rule = await insertRule(this.db, input);
    await this.rules.reload();
    ctx.status = 201;
    return rule;
  }

  @Put('/:id')
  @RequirePermission('rule:manage')
  @DecryptMethod(RuleInput)
  async update(input: RuleInput, ctx: Context): Promise<void> {
    await checkRule(this.db, input);
    await updateRule(this.db, await this.idIn(ctx), input);
    await this.rules.reload();
  }

  @Delete('/:id')
  @RequirePermission('rule:manage')
  async remove(_: unknown, ctx: Context): Promise<void> {
    await this.db
      .deleteFrom('urlRules')
      .where('id', '=', await this.idIn(ctx))
      .execute();
    await this.rules.reload();
  }

  private async idIn(ctx: Context): Promise<string> {
    const id = param(ctx, 'id', ID);
    return found((await listRules(this.db)).find((rule) => rule.id === id)).id;
  }
}
