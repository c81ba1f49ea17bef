import {
  checkDto,
  type Decorator,
  type Dto,
  requireParentheses,
} from '../../dto/marks/decorator-sites.js';
import { isObject } from '../../dto/members.js';
import { configError } from '../../errors.js';
import { acceptPeers, type PeerOptions } from './accept-peers.js';
import { decrypted, type InputOptions } from './decrypted.js';
import { encrypted, plainResponse } from './encrypted.js';
import type { ResponseArguments } from './response-layout.js';
import {
  requireRouteParentheses,
  routeDecorator,
  stepDecorator,
  type Verb,
} from './route-marks.js';

function checkedPath(name: string, args: IArguments, path: unknown): string {
  requireParentheses(name, args, typeof path === 'function');
  if (typeof path !== 'string') throw configError(`@${name}: expected a path such as '/users'`);
  // An optional part such as `{/:id}` brings its own slash.
  const rooted = path.startsWith('{/') ? path : `/${path}`.replace(/^\/+/, '/');
  return rooted.replace(/\/$/, '');
}

/** Marks a class as a controller whose routes lie under `prefix`. */
export function Controller(prefix = ''): Decorator {
  const path = checkedPath('Controller', arguments, prefix);
  return routeDecorator('Controller', 'class', (marks) => (marks.prefix = path));
}

function verbDecorator(name: string): (path?: string) => Decorator {
  return function (path = '') {
    const route = { verb: name.toLowerCase() as Verb, path: checkedPath(name, arguments, path) };
    return routeDecorator(name, 'method', (marks) => marks.routes.unshift(route));
  };
}

/** Serves GET and HEAD with this method. It is called as `(input, ctx)` and returns the body. */
export const Get: (path?: string) => Decorator = verbDecorator('Get');
/** Serves POST with this method. */
export const Post: (path?: string) => Decorator = verbDecorator('Post');
/** Serves PUT with this method. */
export const Put: (path?: string) => Decorator = verbDecorator('Put');
/** Serves PATCH with this method. */
export const Patch: (path?: string) => Decorator = verbDecorator('Patch');
/** Serves DELETE with this method. */
export const Delete: (path?: string) => Decorator = verbDecorator('Delete');

const NOT_DTOS: unknown[] = [undefined, Object, Array, String, Number, Boolean, Function];

function emittedInputType(controller: object, method: string): Dto {
  const types = Reflect.getMetadata('design:paramtypes', controller, method) as Dto[] | undefined;
  if (!NOT_DTOS.includes(types?.[0])) return types![0]!;
  throw configError(
    `${controller.constructor.name}.${method}: the compiler left no class for its first ` +
      'parameter; name it, as in @DecryptMethod(Info)',
  );
}

/** `decrypted` for a method, or each method of a class. Without `dto`: the emitted parameter type. */
export function DecryptMethod(dto?: Dto | readonly [Dto], options?: InputOptions): Decorator;
export function DecryptMethod(options: InputOptions): Decorator;
export function DecryptMethod(first?: unknown, options?: InputOptions): Decorator {
  requireRouteParentheses('DecryptMethod', arguments);
  const alone = isObject(first) && !Array.isArray(first) ? (first as InputOptions) : undefined;
  const middleware = arguments.length > 0 && !alone ? decrypted(first as Dto, options) : undefined;
  return stepDecorator(
    'DecryptMethod',
    'decrypt',
    (controller, method) => middleware ?? decrypted(emittedInputType(controller, method), alone),
  );
}

/** `encrypted` for a method, or each method of a class. */
export function EncryptMethod(...args: ResponseArguments): Decorator {
  requireRouteParentheses('EncryptMethod', arguments);
  if (args.length === 1 && !isObject(args[0])) checkDto('@EncryptMethod', args[0]);
  const middleware = encrypted(...args);
  return stepDecorator('EncryptMethod', 'respond', () => middleware);
}

/** `plainResponse` for a method, or each method of a class. */
export function PlainResponse(...args: ResponseArguments): Decorator {
  requireRouteParentheses('PlainResponse', arguments);
  const middleware = plainResponse(...args);
  return stepDecorator('PlainResponse', 'respond', () => middleware);
}

/** `acceptPeers` for a method, or each method of a class. */
export function AcceptPeers(options: PeerOptions): Decorator {
  requireRouteParentheses('AcceptPeers', arguments);
  const middleware = acceptPeers(options);
  return stepDecorator('AcceptPeers', 'peers', () => middleware);
}
