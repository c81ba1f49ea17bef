import type { Context, Middleware } from 'koa';
import { type Limits, resolveLimits } from '../dto/limits.js';
import { probeTransformer } from '../dto/plans/transformer.js';
import { checkChoice, checkOptions, configError } from '../errors.js';
import type { Channel, Scheme } from '../schemes/scheme.js';
import { watchBody } from './replaced-body.js';
import { refuseEarlyAnswer } from './early-answer.js';
import { reportOnTheWay } from './errors/report.js';
import { cryptoLayers, type CryptoSettings, exchangeOf, routeMistake } from './exchange.js';
import { wireRequest } from './input/request-body.js';
import { dropBody, finishResponse, guardAfterFailure } from './response-body.js';
import { warnOfPathParameters } from './route-warnings.js';
import { sealEnvelope, sealKoaError, sealResponse } from './seal.js';
import type { Validate } from './input/validation.js';

/** Options of `fieldCrypto`. */
export interface FieldCryptoOptions {
  /** In a list, the first serves every route and another only where `acceptPeers` names it. */
  scheme: Scheme | readonly Scheme[];
  /** `false` passes plaintext, still as DTO instances. For development only. */
  enabled?: boolean;
  /** A message holds the members that its DTO declares, and nothing else. Turn it on. */
  exact?: boolean;
  /** For routes that are not exact: refuses a marked name that holds a value in clear. */
  strict?: boolean;
  /** Runs on each decrypted DTO. Pass class-validator's `validate`. */
  validate?: Validate;
  limits?: Partial<Limits>;
}

function checkedSchemes(option: FieldCryptoOptions['scheme']): Scheme[] {
  const schemes = [option].flat() as Scheme[];
  if (schemes.length === 0 || schemes.some((scheme) => typeof scheme?.secrets !== 'function')) {
    throw configError(
      "fieldCrypto scheme: expected classic({ key }), signed({ keys }) or envelope({ open, seal }) from 'koa-field-crypt'",
    );
  }
  if (new Set(schemes.map((scheme) => scheme.name)).size < schemes.length) {
    throw configError('fieldCrypto scheme: expected each scheme once; signed() takes several keys');
  }
  for (const scheme of schemes) scheme.forbid?.(schemes.flatMap((other) => other.secrets()));
  return schemes;
}

let everyAppExact: boolean | undefined;

/** For a review, which sees routes and not the app around them. In doubt it is false. */
export function isEveryAppExact(): boolean {
  return everyAppExact ?? false;
}

/**
 * Checks signed requests, gives marked routes their scheme, and seals responses. Goes after the
 * body parser and before authentication and routes.
 */
export function fieldCrypto(options: FieldCryptoOptions): Middleware {
  checkOptions('fieldCrypto', options, [
    'scheme',
    'enabled',
    'exact',
    'strict',
    'validate',
    'limits',
  ]);
  const { enabled = true, exact = false, strict = exact, validate } = options;
  checkChoice('fieldCrypto exact', exact, [true, false]);
  checkChoice('fieldCrypto strict', strict, [true, false]);
  if (exact && !strict) throw configError('fieldCrypto: exact implies strict; leave strict out');
  checkChoice('fieldCrypto enabled', enabled, [true, false]);
  if (validate !== undefined && typeof validate !== 'function') {
    throw configError(
      "fieldCrypto validate: expected a function, such as class-validator's validate",
    );
  }
  const schemes = checkedSchemes(options.scheme);
  const settings: CryptoSettings = {
    enabled,
    strict,
    exact,
    schemes,
    limits: resolveLimits('fieldCrypto limits', options.limits),
    validate,
  };
  const signed = schemes.find(({ name }) => name === 'signed');
  // Another unsigned scheme serves only where `acceptPeers` names it.
  const unsigned = schemes.find(({ name }) => name !== 'signed');
  probeTransformer();
  if (!enabled) {
    process.emitWarning('fieldCrypto is disabled: marked fields cross the wire in clear', {
      code: 'KOA_FIELD_CRYPT_DISABLED',
    });
  }

  /** Gives a promise only if there is something to wait for, as with a signature. */
  function openChannel(ctx: Context): Promise<void> | undefined {
    const request = wireRequest(ctx);
    // A request that claims a signature stands or falls by it.
    const channel = signed?.open(request) ?? unsigned?.open(request);
    if (channel && 'then' in channel) return channel.then((opened) => useChannel(ctx, opened));
    return channel && useChannel(ctx, channel);
  }

  function useChannel(ctx: Context, channel: Channel): Promise<void> | undefined {
    const exchange = exchangeOf(ctx);
    exchange.channel = channel;
    exchange.sealed = channel.peer.scheme === 'signed';
    if (exchange.sealed || schemes[0] === unsigned) ctx.state.crypto = channel.peer;
    return channel.admit?.();
  }

  const middleware: Middleware = async function protectFields(ctx, next) {
    const exchange = exchangeOf(ctx);
    if (exchange.settings)
      throw routeMistake(ctx, 'fieldCrypto runs twice; give one a list of schemes');
    exchange.settings = settings;
    exchange.exact = exact;
    watchBody(ctx);
    refuseEarlyAnswer(ctx);
    try {
      const opening = enabled && openChannel(ctx);
      if (opening) await opening;
      await next();
      warnOfPathParameters(ctx);
      finishResponse(ctx);
      if (exchange.needsEnvelope) await sealEnvelope(ctx);
      const awaitsErrorBody = exchange.rendersErrors && ctx.status >= 400 && ctx.body === undefined;
      if (!awaitsErrorBody) sealResponse(ctx);
    } catch (thrown) {
      if (exchange.needsEnvelope) dropBody(ctx);
      else guardAfterFailure(ctx);
      reportOnTheWay(ctx, thrown);
      throw exchange.rendersErrors ? thrown : sealKoaError(ctx, thrown);
    } finally {
      exchange.finished = true;
    }
  };
  everyAppExact = exact && (everyAppExact ?? true);
  cryptoLayers.add(middleware);
  return middleware;
}
