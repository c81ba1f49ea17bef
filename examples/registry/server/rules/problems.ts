import { type AccessRule, accessRules, reviewRoutes } from 'koa-field-crypt';
import type { Rule } from '../../shared/rules.js';
import { ruleList } from './rule-list.js';

/** The allowances of the rules that can decide a request to some route. */
async function deciding(routers: object[], rules: AccessRule[]): Promise<string[]> {
  const { routes } = await reviewRoutes(routers, { rules: accessRules(async () => rules) });
  return routes.flatMap((route) => route.rules.map(({ allow }) => allow));
}

/** Marks the rules that can never work. They stay: the route or the role may be still to come. */
export async function withProblems(rules: Rule[], routers: object[], roles: string[]) {
  // A review names a rule by its allowance, so each gets its id as one.
  const named = rules.map(({ id, method, path }) => ({ method, path, allow: { roles: [id] } }));
  const reached = (await deciding(routers, ruleList(named))).join();

  async function problemOf({ id, allow, names }: Rule, at: number): Promise<Rule['problem']> {
    if (!reached.includes(id)) {
      return (await deciding(routers, [named[at]!])).join().includes(id) ? 'shadowed' : 'noRoute';
    }
    return allow === 'roles' && !names.some((name) => roles.includes(name)) ? 'noRole' : undefined;
  }
  return Promise.all(
    rules.map(async (rule, at) => ({ ...rule, problem: await problemOf(rule, at) })),
  );
}
