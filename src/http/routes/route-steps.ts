import type { Middleware } from 'koa';
import type { Plan } from '../../dto/plans/plan.js';

/** The order in which a controller route runs its middleware, whatever that of its decorators. */
export const STAGES = ['peers', 'guard', 'decrypt', 'respond'] as const;

export type Stage = (typeof STAGES)[number];

/** What a route's middleware does, for a review of the routes. */
export interface StepInfo {
  stage: Stage;
  /** Such as `encrypted(Info)`. */
  label: string;
  /** The plan of the whole message, where the middleware names a DTO. */
  plan?: () => Plan | undefined;
  /** On the `respond` stage: whether marked fields are encrypted. */
  encrypts?: boolean;
  /** The route's own `exact`, which overrides that of `fieldCrypto`. */
  exact?: boolean | undefined;
  isList?: boolean;
}

const infos = new WeakMap<object, StepInfo>();

export function routeStep(info: StepInfo, middleware: Middleware): Middleware {
  infos.set(middleware, info);
  return middleware;
}

export function stepInfo(middleware: object): StepInfo | undefined {
  return infos.get(middleware);
}

/** The handlers of the library's own routes. */
export const ownHandlers = new WeakSet<object>();
