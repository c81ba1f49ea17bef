import { judgeRoutes, type ReviewOptions } from '../access/review/judge-routes.js';
import { checkOptions, configError } from '../errors.js';
import { operationOf } from './operation.js';
import { pathTemplates, withoutNames } from './paths.js';
import { Schemas } from './schemas.js';

interface Info {
  title: string;
  version: string;
  [member: string]: unknown;
}

/** Plain JSON data, to which an app may add. */
interface OpenApiDocument {
  openapi: string;
  info: Info;
  paths: Record<string, Record<string, object>>;
  components: { schemas: Record<string, object>; securitySchemes: Record<string, object> };
}

const USUAL_METHODS = ['get', 'post', 'put', 'patch', 'delete'];
const METHODS = [...USUAL_METHODS, 'head', 'options', 'trace'];

/** Describes the routes that `reviewRoutes` would list, as an OpenAPI 3.1 document. */
export async function openApi(
  sources: readonly object[],
  options: ReviewOptions & { info: Info },
): Promise<OpenApiDocument> {
  checkOptions('openApi', options, ['info', 'rules', 'exact']);
  const { info } = options;
  if (typeof info?.title !== 'string' || typeof info.version !== 'string') {
    throw configError("openApi info: expected { title: 'Residents', version: '1.0.0' }");
  }
  const schemas = new Schemas();
  const paths: OpenApiDocument['paths'] = {};
  const firstSpellings = new Map<string, string>();
  for (const route of await judgeRoutes('openApi', sources, options)) {
    const methods = route.method === 'ALL' ? USUAL_METHODS : [route.method.toLowerCase()];
    for (const template of route.isRegExp ? [] : pathTemplates(route.path)) {
      const path = firstSpellings.get(withoutNames(template)) ?? template;
      firstSpellings.set(withoutNames(template), path);
      for (const method of methods.filter((name) => METHODS.includes(name))) {
        // Of two routes for one request, the first answers.
        (paths[path] ??= {})[method] ??= operationOf(route, method, path, schemas);
      }
    }
  }
  const securitySchemes = { token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } };
  const components = { schemas: schemas.components, securitySchemes };
  // A copy, in which no two places share an object.
  return JSON.parse(
    JSON.stringify({ openapi: '3.1.0', info, paths, components }),
  ) as OpenApiDocument;
}
