import { declaredFields } from '../../dto/plans/declared.js';
import { type Field, type FieldAtPath, reachableFields } from '../../dto/plans/plan.js';
import { checkOptions } from '../../errors.js';
import { type JudgedRoute, judgeRoutes, type Message, type ReviewOptions } from './judge-routes.js';
import { reviewTable, type RouteReview } from './review-table.js';

/**
 * Lists every route with its access rules, its guards and the members that cross. `sources` holds
 * controller instances, routers, and `{ mount: '/api', routes: [...] }` for what koa-mount serves.
 */
export async function reviewRoutes(
  sources: readonly object[],
  options: ReviewOptions = {},
): Promise<{ routes: RouteReview[]; table: string }> {
  checkOptions('reviewRoutes', options, ['rules', 'exact']);
  const routes = (await judgeRoutes('reviewRoutes', sources, options)).map(reviewOf);
  return { routes, table: reviewTable(routes) };
}

export function reviewOf({
  method,
  path,
  exact,
  access,
  request,
  response,
}: JudgedRoute): RouteReview {
  const received = fieldsOf(request, 'received');
  const sent = fieldsOf(response, 'sent');
  const encrypts = Boolean(response?.encrypts);
  const unmasked = pathsOf(sent, (field) => field.mask?.lifted);
  const isClear = (field: Field): unknown =>
    field.encrypt ? !encrypts : field.plain || (response?.exact && field.mask);
  return {
    method,
    path,
    exact,
    ...access,
    request: request?.label,
    response: response?.label,
    ...(request?.exact && { received: received.map(({ path }) => path) }),
    ...(response?.exact && { sent: sent.map(({ path }) => path) }),
    decrypted: pathsOf(received, (field) => field.encrypt),
    encrypted: pathsOf(sent, (field) => encrypts && field.encrypt),
    clear: pathsOf(sent, isClear),
    masked: sent.flatMap(({ path, field: { mask } }) =>
      mask && !mask.lifted ? { path, mask: mask.label } : [],
    ),
    ...(unmasked.length > 0 && { unmasked }),
  };
}

function fieldsOf(message: Message | undefined, direction: 'sent' | 'received'): FieldAtPath[] {
  const plan = message?.plan?.();
  if (!plan) return [];
  if (message!.exact) return declaredFields(plan, direction);
  return reachableFields(plan).filter(({ field }) => field[direction]);
}

function pathsOf(fields: FieldAtPath[], test: (field: Field) => unknown): string[] {
  return fields.filter(({ field }) => test(field)).map(({ path }) => path);
}
