import Router from '@koa/router';
import type { Context, Middleware } from 'koa';
import type { Dto } from '../../dto/marks/decorator-sites.js';
import { configError } from '../../errors.js';
import { exchangeOf } from '../exchange.js';
import { unmarkedInput } from '../input/request-body.js';
import { guardAfterFailure, guardResponse } from '../response-body.js';
import { marksOf, type RouteMarks, servedMarks, type Verb } from './route-marks.js';
import { STAGES, stepInfo } from './route-steps.js';

interface Route {
  verb: Verb;
  path: string;
  /** `Class.method`. */
  name: string;
  middleware: Middleware[];
}

type Handler = (input: unknown, ctx: Context) => unknown;

/** A router for the decorated methods of these controller instances. */
export function controllers(instances: readonly object[]): Router {
  if (!Array.isArray(instances) || instances.some((one) => typeof one !== 'object' || !one)) {
    throw configError('controllers: expected instances, as in controllers([new InfoController()])');
  }
  const router = new Router();
  const names = new Map<string, string>();
  for (const { verb, path, name, middleware } of instances.flatMap(routesOf)) {
    const route = `${verb.toUpperCase()} ${path}`;
    const rival = names.get(route.toLowerCase());
    if (rival) throw configError(`controllers: ${rival} and ${name} both serve ${route}`);
    names.set(route.toLowerCase(), name);
    router[verb](path, ...middleware);
  }
  return refusingLateMiddleware(router);
}

/** @koa/router runs `use` in order, so a guard added now would come after every handler. */
function refusingLateMiddleware(router: Router): Router {
  const use = router.use.bind(router) as (...layers: unknown[]) => Router;
  router.use = ((...layers: unknown[]) => {
    if (layers.every((layer) => typeof layer !== 'function' || 'router' in layer)) {
      return use(...layers);
    }
    throw configError(
      'controllers(…).use: it would run after the handlers, or never. Put the middleware on the ' +
        'app, or a guard such as @RequireRole on the class',
    );
  }) as Router['use'];
  return router;
}

function routesOf(instance: object): Route[] {
  const className = instance.constructor.name;
  const chain = marksOf(instance.constructor as Dto);
  const marksAt = (member?: string): RouteMarks[] => chain.flatMap((own) => own.get(member) ?? []);
  const prefix = marksAt().find((marks) => marks.prefix !== undefined)?.prefix;
  if (prefix === undefined) throw configError(`controllers: ${className} needs @Controller()`);

  for (const marks of chain) servedMarks.add(marks);

  const methods = new Set(chain.flatMap((own) => [...own.keys()]));
  return [...methods].flatMap((method) => {
    if (method === undefined) return [];
    const name = `${className}.${method}`;
    const routes = marksAt(method).find((marks) => marks.routes.length > 0)?.routes;
    // Called directly, such a method would run without its guards.
    if (!routes) throw configError(`controllers: ${name} is decorated, but has no @Get or @Post`);
    const steps = stepsOf(instance, method, [...marksAt(method), ...marksAt()]);
    const middleware = [...steps, handlerOf(instance, method, steps)];
    return routes.map(({ verb, path }) => ({ verb, path: prefix + path || '/', name, middleware }));
  });
}

/** `levels` runs from the nearest (the method itself) to the farthest (the last base class). */
function stepsOf(instance: object, method: string, levels: RouteMarks[]): Middleware[] {
  return STAGES.flatMap((stage) => {
    const byLevel = levels.map(({ steps }) => steps.filter((step) => step.stage === stage));
    // Every check must pass; of the marks that describe a message, the nearest holds.
    const isCheck = stage === 'peers' || stage === 'guard';
    const steps = isCheck ? byLevel.reverse().flat() : byLevel.flat().slice(0, 1);
    return steps.map((step) => step.make(instance, method));
  });
}

function handlerOf(instance: object, method: string, steps: Middleware[]): Middleware {
  const decrypts = steps.some((step) => stepInfo(step)?.stage === 'decrypt');
  return async function handle(ctx) {
    const input: unknown = decrypts ? ctx.state.input : unmarkedInput(ctx);
    ctx.status = 200;
    let result: unknown;
    try {
      result = await (instance as Record<string, Handler>)[method]!(input, ctx);
    } catch (error) {
      if (!exchangeOf(ctx).settings) guardAfterFailure(ctx);
      throw error;
    }
    if (result !== undefined && result !== null) ctx.body = result;
    else if (ctx.body === undefined && ctx.status === 200 && ctx.respond !== false)
      ctx.status = 204;
    // Here too, since the app may have no other layer of ours.
    if (exchangeOf(ctx).responseMark === 'none') guardResponse(ctx);
  };
}
