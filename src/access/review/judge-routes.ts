// What is known of each route before any request: for the review, and for the API's description.
import { METHODS } from 'node:http';
import { recentLoginWithin } from '../../auth/step-up/recent-login.js';
import { checkChoice, configError } from '../../errors.js';
import { isEveryAppExact } from '../../http/field-crypto.js';
import { type StepInfo, stepInfo } from '../../http/routes/route-steps.js';
import { NAMED_POLICIES } from '../policies.js';
import { type AccessRules, ruleSetOf } from '../rules/access-rules.js';
import type { Rule } from '../rules/rule.js';
import type { RuleSet } from '../rules/rule-set.js';
import { type ListedRoute, listRoutes } from './list-routes.js';
import type { RouteReview } from './review-table.js';
import { rulesOfRoute } from './route-templates.js';

export interface ReviewOptions {
  rules?: AccessRules;
  /** The app's `fieldCrypto({ exact })`. Default: whether every one made so far has it. */
  exact?: boolean;
}

/** The request or the response of a route that has a mark for it. */
export type Message = StepInfo & { exact: boolean };

export interface JudgedRoute extends Pick<RouteReview, 'method' | 'path' | 'exact'> {
  isRegExp: boolean;
  access: Pick<RouteReview, 'open' | 'rules' | 'guards' | 'recentLogin'>;
  request: Message | undefined;
  response: Message | undefined;
}

export async function judgeRoutes(
  owner: string,
  sources: readonly object[],
  { rules, exact = isEveryAppExact() }: ReviewOptions,
): Promise<JudgedRoute[]> {
  checkChoice(`${owner} exact`, exact, [true, false]);
  const ruleSet = rules && (await ruleSetOf(`${owner} rules`, rules));
  return listRoutes(owner, sources).flatMap((route) => {
    const unmatched = (['sensitive', 'strict'] as const).find(
      (option) => route.options[option] && ruleSet?.matchOptions[option] === false,
    );
    if (!unmatched) return judgeRoute(route, ruleSet, exact && !route.isOwn);
    throw configError(
      `${owner}: the router of ${route.path} has ${unmatched}: true; give accessRules the same`,
    );
  });
}

function judgeRoute(route: ListedRoute, rules: RuleSet | undefined, exact: boolean): JudgedRoute[] {
  const steps = route.middleware.flatMap((middleware) => stepInfo(middleware) ?? []);
  const at = (stage: StepInfo['stage']): StepInfo[] => steps.filter((step) => step.stage === stage);
  // Of several response marks, the innermost decides.
  const [request, response] = [at('decrypt')[0], at('respond').at(-1)].map(
    (step) => step && { ...step, exact: step.exact ?? exact },
  );
  const windows = at('guard').flatMap(({ label }) => recentLoginWithin(label) ?? []);

  return byMethod(route, rules).map(([method, matched]) => ({
    method,
    path: route.path,
    isRegExp: route.isRegExp,
    exact: (request?.exact ?? true) && (response?.exact ?? exact),
    access: {
      open: at('guard').length === 0 && (!rules || matched.some(allowsAnonymous)),
      rules: matched.map((rule) => ({ path: rule.path, allow: rule.policy.label })),
      guards: [...at('peers'), ...at('guard')].map((step) => step.label),
      ...(windows.length > 0 && { recentLogin: Math.min(...windows) }),
    },
    request,
    response,
  }));
}

function allowsAnonymous({ policy }: Rule): boolean {
  return policy === NAMED_POLICIES.public || policy === NAMED_POLICIES.anonymous;
}

/** For `router.all`: a line for each method that has rules of its own, and one for the rest. */
function byMethod(route: ListedRoute, rules: RuleSet | undefined): [string, Rule[]][] {
  const line = (method: string): [string, Rule[]] => [
    method,
    rules ? rulesOfRoute(rules, method, route.templates) : [],
  ];
  // HEAD is never more open than GET.
  const methods = route.methods.filter((name) => name !== 'HEAD' || !route.methods.includes('GET'));
  if (!METHODS.every((method) => route.methods.includes(method))) return methods.map(line);
  const rest = line('ALL');
  const orders = (matched: Rule[]): string => matched.map((rule) => rule.order).join();
  return [...methods.map(line).filter(([, matched]) => orders(matched) !== orders(rest[1])), rest];
}
