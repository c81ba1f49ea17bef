// Reads the routes out of controllers and routers.
import { checkOptions, configError } from '../../errors.js';
import { controllers } from '../../http/routes/controllers.js';
import { ownHandlers, stepInfo } from '../../http/routes/route-steps.js';
import type { MatchOptions } from '../rules/ant-pattern.js';
import { samplePaths, templatesOf } from './route-templates.js';

/** The parts of @koa/router that are read here. */
interface Layer {
  path: string | RegExp;
  regexp: RegExp;
  /** Empty for `router.use`. */
  methods: string[];
  stack: object[];
  opts: Partial<MatchOptions>;
}

interface Router {
  stack: Layer[];
  exclusive?: boolean;
}

export interface ListedRoute {
  methods: string[];
  path: string;
  isRegExp: boolean;
  templates: string[];
  options: Partial<MatchOptions>;
  /** What surely runs before the handler. */
  middleware: object[];
  /** Whether it is one of the library's own routes, to which `exact` does not apply. */
  isOwn: boolean;
}

export function listRoutes(owner: string, sources: unknown, prefix = ''): ListedRoute[] {
  if (!Array.isArray(sources) || sources.some((source) => Object(source) !== source)) {
    throw configError(`${owner}: expected a list of controller instances and routers`);
  }
  return sources.flatMap((source: object) => {
    if (source.constructor !== Object) return routesOf(routerOf(source), prefix);
    checkOptions(owner, source, ['mount', 'routes']);
    const { mount, routes } = source as { mount?: unknown; routes?: unknown };
    if (typeof mount !== 'string' || !mount.startsWith('/')) {
      throw configError(`${owner} mount: expected a path such as '/api'`);
    }
    return listRoutes(owner, routes, prefix + mount.replace(/\/$/, ''));
  });
}

function routerOf(source: object): Router {
  // `router.routes()` is a function that knows its router.
  const router: unknown = typeof source === 'function' ? Reflect.get(source, 'router') : source;
  const { stack, routes } = (router ?? {}) as { stack?: unknown; routes?: unknown };
  const isRouter = Array.isArray(stack) && typeof routes === 'function';
  return (isRouter ? router : controllers([source])) as Router;
}

function routesOf({ stack, exclusive }: Router, prefix: string): ListedRoute[] {
  return stack.flatMap((layer, index) => {
    if (layer.methods.length === 0) return [];
    // An exclusive router runs one layer and skips those of `use`.
    const above = exclusive ? [] : stack.slice(0, index).filter((use) => alwaysRuns(use, layer));
    const handler = layer.stack.findLastIndex((middleware) => !stepInfo(middleware));
    const own = handler < 0 ? layer.stack : layer.stack.slice(0, handler);
    return {
      methods: layer.methods,
      path: prefix + String(layer.path),
      isRegExp: typeof layer.path !== 'string',
      templates: templatesOf(layer.path).map((template) => prefix + template),
      options: layer.opts,
      middleware: [...above.flatMap((use) => use.stack), ...own],
      isOwn: ownHandlers.has(layer.stack.at(-1)!),
    };
  });
}

/** Whether `use` is a `router.use` that runs for every request to the route, in any letter case. */
function alwaysRuns(use: Layer, route: Layer): boolean {
  if (use.methods.length > 0 || typeof use.path !== 'string') return false;
  // Under a prefix, the router matches `use` with letter case and its routes without.
  const caseVariants = (path: string): string[] =>
    route.opts.sensitive ? [path] : [path.toLowerCase(), path.toUpperCase()];
  const paths = templatesOf(route.path).flatMap(samplePaths).flatMap(caseVariants);
  return paths.every((path) => use.regexp.test(path || '/'));
}
