import type { Context } from 'koa';
import type { Limits } from '../dto/limits.js';
import type { Audience } from '../dto/plans/plan.js';
import { FieldCryptError } from '../errors.js';
import type { Channel, Scheme } from '../schemes/scheme.js';
import type { Result } from './exact/result.js';
import type { Validate } from './input/validation.js';
import { unwitnessed } from './unwitnessed.js';

/** The checked options of `fieldCrypto`. */
export interface CryptoSettings {
  enabled: boolean;
  strict: boolean;
  exact: boolean;
  /** The first is every route's. */
  schemes: readonly Scheme[];
  limits: Limits;
  validate: Validate | undefined;
}

/** What the body was before a layer replaced it. */
interface ReplacedBody {
  /** The last body with instances that gave way to another object. */
  copied?: unknown;
  /** The object that gave way to bytes, a stream or this text. */
  serialized?: { value: unknown; text: string | undefined };
}

/** The audit trail's ear for one request. */
export interface Witness {
  /** Hears of each member that has a mask and goes whole. */
  onWhole: NonNullable<Audience['onWhole']>;
  /** Appends what it has heard so far. Rejects if the trail cannot take it. */
  record(): Promise<void>;
}

/** What the middleware of this library tell each other about one request. */
export class Exchange {
  /** Absent if no `fieldCrypto` is above. */
  settings: CryptoSettings | undefined;
  /** The scheme that the request uses. */
  channel: Channel | undefined;
  /** Whether `acceptPeers` has opened the route to the request's scheme. */
  schemeOpened = false;
  /** Whether the response gets the scheme's headers. */
  sealed = false;
  /** How far `encrypted` or `plainResponse` has got. Of several, the innermost decides. */
  responseMark: 'none' | 'pending' | 'failed' | 'applied' = 'none';
  /** Whether the response is exact: as `fieldCrypto` says, until a route says otherwise. */
  exact = false;
  result: Result | undefined;
  /** Whether the response is in clear until `fieldCrypto` puts it in the scheme's envelope. */
  needsEnvelope = false;
  replaced: ReplacedBody | undefined;
  /** Whether `fieldCrypto` has had its last look at the response. */
  finished = false;
  /** Whether `errorResponses` is above, to write the body of an error. */
  rendersErrors = false;
  errorCode: string | undefined;
  /** Absent if no audit trail is above. */
  witness: Witness | undefined;
  /** The pattern of the access rule that is judging the request. */
  rule: string | undefined;
}

const EXCHANGE = Symbol('koa-field-crypt exchange');

export function exchangeOf(ctx: Context): Exchange {
  return ((ctx as { [EXCHANGE]?: Exchange })[EXCHANGE] ??= new Exchange());
}

export function audienceOf(ctx: Context): Audience {
  const { witness, settings } = exchangeOf(ctx);
  return { viewer: ctx.state.user, onWhole: witness?.onWhole ?? unwitnessed(settings && ctx) };
}

/** The route's pattern where the router knows it, since a path can hold personal data. */
export function routeName(ctx: Context): string {
  return `${ctx.method} ${String(ctx._matchedRoute ?? ctx.url.split('?', 1)[0])}`;
}

/** A 500 for a mistake in how the app is put together. It names the route. */
export function routeMistake(ctx: Context, detail: string): FieldCryptError {
  return new FieldCryptError('CONFIG_INVALID', { detail: `${routeName(ctx)}: ${detail}` });
}

export function cryptoSettings(ctx: Context): CryptoSettings {
  const { settings } = exchangeOf(ctx);
  if (settings) return settings;
  throw routeMistake(
    ctx,
    'the route is marked, but app.use(fieldCrypto(…)) does not come before it',
  );
}

/** The channel of a marked route, once its peer is admitted. Undefined if encryption is off. */
export function admittedChannel(ctx: Context): Channel | undefined {
  const { enabled, schemes } = cryptoSettings(ctx);
  if (!enabled) return undefined;
  const exchange = exchangeOf(ctx);
  const { channel } = exchange;
  if (!channel || !(channel.peer.scheme === schemes[0]!.name || exchange.schemeOpened)) {
    throw peerRefusal(channel);
  }
  exchange.sealed = true;
  ctx.state.crypto = channel.peer;
  return channel;
}

export function peerRefusal(channel: Channel | undefined): FieldCryptError {
  const isSigned = channel?.peer.scheme === 'signed';
  return new FieldCryptError(isSigned ? 'PEER_NOT_ACCEPTED' : 'SIGNATURE_MISSING');
}

/** Every middleware that `fieldCrypto` has given. */
export const cryptoLayers = new WeakSet<object>();

/** Throws if the app has a `fieldCrypto`, but only below `layer`. */
export function checkBelowFieldCrypto(ctx: Context, layer: string): void {
  if (exchangeOf(ctx).settings || !ctx.app.middleware.some((one) => cryptoLayers.has(one))) return;
  throw routeMistake(ctx, `app.use(fieldCrypto(…)) must come before ${layer}`);
}
