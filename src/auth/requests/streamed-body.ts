// A streamed body runs after `authenticate()` has returned, in the context of whoever reads it.
import type { Context } from 'koa';
import { bodyKind } from '../../http/body-kind.js';
import { currentRequest } from './current-user.js';

// Every way into a Node stream's own code. Reading also wakes the streams that are piped into it.
const STREAM_METHODS = ['read', '_read', '_write', '_writev', '_final', '_destroy', 'emit'];
const ITERATOR_METHODS = ['next', 'return', 'throw'];

/** In place, so that the layers above still see the handler's own object. */
function bindMethods(ctx: Context, target: object, names: readonly string[]): void {
  for (const name of names) {
    const method: unknown = Reflect.get(target, name);
    if (typeof method !== 'function') continue;
    const value = (...args: unknown[]): unknown =>
      currentRequest.run(ctx, () => method.apply(target, args));
    Reflect.defineProperty(target, name, { value, writable: true, configurable: true });
  }
}

/** A web stream keeps its callbacks to itself, so another stands in front of it. */
function boundWebStream(ctx: Context, source: ReadableStream): ReadableStream {
  let reader: ReadableStreamDefaultReader | undefined;
  return new ReadableStream(
    {
      async pull(controller) {
        const chunk = await currentRequest.run(ctx, () => (reader ??= source.getReader()).read());
        if (chunk.done) controller.close();
        else controller.enqueue(chunk.value);
      },
      cancel: (reason) => currentRequest.run(ctx, () => (reader ?? source).cancel(reason)),
    },
    { highWaterMark: 0 },
  );
}

/** Makes `currentUser()` work in the code that a streamed body runs, whichever layer reads it. */
export function streamAsCaller(ctx: Context): void {
  const body: unknown = ctx.body;
  if (typeof body !== 'object' || body === null) return;
  const tag: unknown = Reflect.get(body, Symbol.toStringTag);
  if (tag === 'AsyncGenerator' || tag === 'Generator') bindMethods(ctx, body, ITERATOR_METHODS);
  if (bodyKind(body) !== 'stream') return;
  // Koa has copied a Response's status and headers already.
  const source: unknown = tag === 'Response' ? (body as Response).body : body;
  if (source instanceof ReadableStream) ctx.body = boundWebStream(ctx, source);
  else bindMethods(ctx, body, STREAM_METHODS);
}
