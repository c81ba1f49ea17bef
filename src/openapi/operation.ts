import type { JudgedRoute, Message } from '../access/review/judge-routes.js';
import { reviewOf } from '../access/review/review.js';
import { parameterNames } from './paths.js';
import { ERROR_REFERENCE, type Schema, type Schemas, type Use } from './schemas.js';

const WITHOUT_BODY = ['get', 'head', 'delete', 'options', 'trace'];

const asJson = (schema: Schema): object => ({ content: { 'application/json': { schema } } });

function useOf({ stage, encrypts = true, exact }: Message): Use {
  return { direction: stage === 'decrypt' ? 'received' : 'sent', encrypts, exact };
}

function bodySchema(message: Message, schemas: Schemas): Schema {
  const plan = message.plan?.();
  const row = plan ? schemas.of(plan, useOf(message)) : {};
  return message.isList && plan?.dto ? { type: 'array', items: row } : row;
}

function queryParameters(request: Message, schemas: Schemas): object[] {
  return schemas.members(request.plan!()!, useOf(request)).map(([name, schema]) => {
    const isObject = schema.type === 'object' || schema.$ref || schema.anyOf;
    return {
      name,
      in: 'query',
      schema,
      ...(isObject ? { style: 'deepObject', explode: true } : {}),
    };
  });
}

/** For a reader whose tool hides the `x-` members. */
function description({ access }: JudgedRoute, unmasked: string[], isComplete: boolean): string {
  const checks = [...access.rules.map(({ allow }) => allow), ...access.guards];
  return [
    access.open ? 'Open without a login.' : 'Needs a login.',
    checks.length > 0 && `Access: ${checks.map((check) => `\`${check}\``).join(', ')}.`,
    access.recentLogin &&
      `The user must have proved themselves within ${access.recentLogin / 1000} seconds.`,
    unmasked.length > 0 && `Sends whole: ${unmasked.join(', ')}.`,
    !isComplete && 'Incomplete: members that are not listed here may cross.',
  ]
    .filter(Boolean)
    .join(' ');
}

export function operationOf(
  route: JudgedRoute,
  method: string,
  path: string,
  schemas: Schemas,
): object {
  const { access, request, response } = route;
  const { unmasked = [] } = reviewOf(route);
  // With no DTO, only the instances in a response tell what it has.
  const isComplete = route.exact && (!response || response.plan?.() !== undefined);
  const inQuery = request && !request.isList && WITHOUT_BODY.includes(method);
  const parameters = [
    ...parameterNames(path).map((name) => ({
      name,
      in: 'path',
      required: true,
      schema: { type: 'string' },
    })),
    ...(inQuery ? queryParameters(request, schemas) : []),
  ];
  return {
    summary: `${method.toUpperCase()} ${path}`,
    description: description(route, unmasked, isComplete),
    ...(parameters.length > 0 && { parameters }),
    ...(request &&
      !inQuery && { requestBody: { required: true, ...asJson(bodySchema(request, schemas)) } }),
    responses: {
      200: { description: 'Success', ...(response && asJson(bodySchema(response, schemas))) },
      default: { description: 'An error', ...asJson(ERROR_REFERENCE) },
    },
    security: access.open ? [] : [{ token: [] }],
    'x-access': access,
    ...(unmasked.length > 0 && { 'x-unmasked': unmasked }),
    ...(!isComplete && { 'x-incomplete': true }),
  };
}
