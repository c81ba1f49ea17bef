// koa-json, koa-compress and their kin turn the body into text, and some wrappers copy it. Below
// `fieldCrypto` they do so before it has seen the instances, so each such change is noted, and
// judged with the rest of the response.
import type { Context } from 'koa';
import { isPlainJson } from '../dto/inferred/is-plain-json.js';
import { blocked } from '../dto/outgoing/values.js';
import type { Outgoing } from '../dto/inferred/outgoing.js';
import { warnOnce } from '../warnings.js';
import { bodyKind } from './body-kind.js';
import { exchangeOf } from './exchange.js';

const MEND = 'Put middleware that serializes or compresses the body above fieldCrypto';

const watched = new WeakSet<object>();

function bodyAccessor(response: object): PropertyDescriptor | undefined {
  const base = Object.getPrototypeOf(response) as object | null;
  return (
    Object.getOwnPropertyDescriptor(response, 'body') ?? (base ? bodyAccessor(base) : undefined)
  );
}

/** Wraps the setter of `body`, once for each app: Koa gives each a response prototype of its own. */
export function watchBody(ctx: Context): void {
  const prototype = Object.getPrototypeOf(ctx.response) as object;
  if (watched.has(prototype)) return;
  watched.add(prototype);
  const accessor = bodyAccessor(prototype)!;
  Object.defineProperty(prototype, 'body', {
    ...accessor,
    set(this: Context['response'], body: unknown) {
      const before: unknown = this.body;
      if (before !== undefined) noteChange(this.ctx as Context, before, body);
      accessor.set!.call(this, body);
    },
  });
}

/**
 * Puts an exact result's view in the body's place, or takes it out. Koa's setter would probe that
 * Proxy for a stream, at 6% of a small request's time; it serves where the body is kept elsewhere.
 */
export function swapView(ctx: Context, view: unknown): void {
  (ctx.response as { _body?: unknown })._body = view;
  if (view && ctx.body !== view) ctx.body = view;
}

function noteChange(ctx: Context, before: unknown, body: unknown): void {
  const exchange = exchangeOf(ctx);
  const kind = bodyKind(body);
  if (kind === 'none') return void (exchange.replaced = undefined);
  const replaced = (exchange.replaced ??= {});
  const wasJson = bodyKind(before) === 'json';
  const text = typeof body === 'string' ? body : undefined;
  if (kind === 'json') {
    replaced.serialized = undefined;
    const isWatched = wasJson && exchange.settings?.strict && !exchange.exact;
    if (isWatched && !isPlainJson(before)) replaced.copied = before;
  } else if (wasJson) replaced.serialized = { value: before, text };
  else if (replaced.serialized && text !== undefined) replaced.serialized.text = text;
}

type CopyOf = (value: unknown) => Outgoing;

/**
 * Puts back the object of which a layer below has made JSON text, if the response still needs it.
 * Throws if a layer has made something else of values that must not go out.
 */
export function checkReplacedBody(ctx: Context, copyOf: CopyOf): void {
  const { replaced: { copied, serialized } = {}, needsEnvelope } = exchangeOf(ctx);
  const latest: unknown = serialized?.value ?? ctx.body;
  // A wrapper that has kept the instances is judged as any other body is.
  const isPlain = bodyKind(latest) === 'json' && isPlainJson(latest);
  if (copied && isPlain && showsAny(JSON.stringify(latest), withheldValues(copied, copyOf))) {
    throw blocked(
      'a layer below fieldCrypto has replaced an instance with a plain copy. Keep the instance, ' +
        'as in { data: ctx.body }',
    );
  }
  if (!serialized) return;
  const { value, text } = serialized;
  const withheld = isPlain ? [] : withheldValues(value, copyOf);
  if (withheld.length === 0 && !needsEnvelope) return;
  if (text !== undefined && isJsonOf(text, value)) {
    undoSerializing(ctx);
    ctx.body = value;
  } else if (text === undefined || showsAny(text, withheld)) throw serializedEarly();
}

export function undoSerializing(ctx: Context): void {
  for (const name of ['Content-Encoding', 'Content-Length', 'ETag']) ctx.remove(name);
  warnOnce('SERIALIZED_EARLY', `a layer below fieldCrypto serializes marked responses. ${MEND}`);
}

export function serializedEarly(): Error {
  return blocked(`a body with marked or excluded fields was turned into text or bytes. ${MEND}`);
}

// A flag or a short ASCII value is in any text by chance.
const COMMONPLACE = /^(true|false|\p{ASCII}{0,3})$/u;

function showsAny(text: string, secrets: string[]): boolean {
  const telling = secrets.filter((secret) => !COMMONPLACE.test(secret));
  // Each search reads the whole text, and a page's first rows show as much as all of them.
  return telling.slice(0, 1000).some((secret) => text.includes(secret));
}

export function isJsonOf(text: string, value: unknown): boolean {
  try {
    return JSON.stringify(JSON.parse(text)) === JSON.stringify(value);
  } catch {
    return false;
  }
}

/** The values that `JSON.stringify` would show and the library would not. */
function withheldValues(value: unknown, copyOf: CopyOf): string[] {
  const outgoing = copyOf(value);
  const { texts, body } = outgoing;
  outgoing.fill([]);
  const shown = scalarsOf(body);
  return [...texts, ...scalarsOf(value)].filter((scalar) => scalar !== '' && !shown.has(scalar));
}

function scalarsOf(value: unknown): Set<string> {
  const scalars = new Set<string>();
  const seen = new Set<object>();
  JSON.stringify(value, (_, member: unknown) => {
    if (typeof member !== 'object')
      return void (member !== undefined && scalars.add(String(member)));
    // A cycle may lie below an excluded member.
    return member === null || seen.has(member) ? undefined : (seen.add(member), member);
  });
  return scalars;
}
