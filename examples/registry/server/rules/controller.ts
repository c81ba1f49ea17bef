import type { Context } from 'koa';
import {
  type AccessRules,
  accessRules,
  Controller,
  DecryptMethod,
  Delete,
  Get,
  PlainResponse,
  Post,
  Put,
  RequirePermission,
} from 'koa-field-crypt';
import { PERMISSIONS } from '../../shared/permissions.js';
import { Rule, RuleChange, RuleInput } from '../../shared/rules.js';
import { ID } from '../../shared/validators.js';
import { administer } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { checkUnchanged, found, invalid } from '../errors.js';
import { param } from '../http/params.js';
import { type Action, difference, type Trail } from '../log/trail.js';
import { listRoles } from '../roles/queries.js';
import { withProblems } from './problems.js';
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
    private readonly trail: Trail,
    private readonly routers: () => object[],
  ) {}

  @Get()
  @RequirePermission('rule:view')
  @PlainResponse([Rule])
  async list(): Promise<Rule[]> {
    const roles = (await listRoles(this.db)).map(({ name }) => name);
    return withProblems(await listRules(this.db), this.routers(), roles);
  }

  @Post()
  @RequirePermission('rule:manage')
  @DecryptMethod(RuleInput)
  @PlainResponse(Rule)
  async create(input: RuleInput, ctx: Context): Promise<Rule> {
    await checkRule(this.db, input);
    const rule = await insertRule(this.db, input);
    await this.publish(ctx, 'rule.create', {}, rule);
    ctx.status = 201;
    return rule;
  }

  @Put('/:id')
  @RequirePermission('rule:manage')
  @DecryptMethod(RuleChange)
  async update({ seen, ...input }: RuleChange, ctx: Context): Promise<void> {
    await checkRule(this.db, input);
    const old = await this.change(ctx, seen, (trx, id) => updateRule(trx, id, input));
    await this.publish(ctx, 'rule.edit', old, input);
  }

  @Delete('/:id')
  @RequirePermission('rule:manage')
  async remove(_: unknown, ctx: Context): Promise<void> {
    const old = await this.change(ctx, undefined, (trx, id) =>
      trx.deleteFrom('urlRules').where('id', '=', id).execute(),
    );
    await this.publish(ctx, 'rule.delete', old, {});
  }

  /** Changes the rule that the path names, and gives it as it was. */
  private change(
    ctx: Context,
    seen: unknown,
    work: (trx: Database, id: string) => Promise<unknown>,
  ): Promise<Rule> {
    const id = param(ctx, 'id', ID);
    return administer(this.db, async (trx) => {
      const rule = found((await listRules(trx)).find((rule) => rule.id === id));
      checkUnchanged(seen, rule);
      await work(trx, id);
      return rule;
    });
  }

  private async publish(ctx: Context, action: Action, old: Partial<Rule>, next: Partial<Rule>) {
    await this.trail.record(ctx, action, {
      title: old.path ?? next.path,
      ...difference(old, next),
    });
    await this.rules.reload();
  }
}
