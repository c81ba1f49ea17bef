import type { Context, Middleware } from 'koa';
import { asInstances } from '../../dto/incoming/as-instances.js';
import { buildInput } from '../../dto/incoming/build-input.js';
import { checkDto, type Dto } from '../../dto/marks/decorator-sites.js';
import { serverPlan } from '../../dto/plans/class-plans.js';
import { innerState } from '../../dto/plans/inner-state.js';
import type { Plan } from '../../dto/plans/plan.js';
import { checkChoice, checkOptions } from '../../errors.js';
import { reportOnTheWay } from '../errors/report.js';
import { cryptoSettings } from '../exchange.js';
import { decryptMessage, type Shape } from '../input/decrypt-message.js';
import { Failures } from '../input/failures.js';
import { checkSchema, parseBySchema, type Schema } from '../input/schema.js';
import { dropsMask } from '../input/sent-back.js';
import { validateInput } from '../input/validation.js';
import { warnIfField } from '../input/undeclared.js';
import { warnIfUnmarked } from '../route-warnings.js';
import { routeStep } from './route-steps.js';

/** Options of `decrypted` and `@DecryptMethod`. */
export interface InputOptions {
  /** Runs on the decrypted input. The handler gets its output, as the DTO. */
  schema?: Schema;
  /** Overrides `fieldCrypto({ exact })` for this route. */
  exact?: boolean;
}

/** The request's input, checked and decrypted, as `plan` describes it. */
export async function decryptInput(ctx: Context, plan: Plan, shape: Shape): Promise<unknown> {
  return buildInput(await decryptMessage(ctx, plan, shape));
}

/**
 * Decrypts and validates the body, or the query where there is none. The DTO becomes
 * `ctx.request.body` and `ctx.state.input`. `[Dto]` expects a list.
 */
export function decrypted(dto: Dto | readonly [Dto], options: InputOptions = {}): Middleware {
  const isList = Array.isArray(dto) && dto.length === 1;
  const item: unknown = isList ? dto[0] : dto;
  checkDto('decrypted', item);
  checkOptions('decrypted', options, ['schema', 'exact']);
  if (options.exact !== undefined) checkChoice('decrypted exact', options.exact, [true, false]);
  const { schema } = options;
  if ('schema' in options) checkSchema('decrypted schema', schema);
  const plan = (): Plan => serverPlan(item);
  plan();
  const label = `decrypted(${isList ? `[${item.name}]` : item.name})`;

  const info = { stage: 'decrypt', label, plan, exact: options.exact, isList } as const;

  return routeStep(info, async function decrypt(ctx, next) {
    const settings = cryptoSettings(ctx);
    const { validate } = settings;
    const exact = options.exact ?? settings.exact;
    const strict = exact || settings.strict;
    let input: unknown;
    try {
      if (!exact) warnIfUnmarked(ctx, plan());
      const opening = decryptMessage(ctx, plan(), isList ? 'list' : 'one', exact);
      const message = 'then' in opening ? await opening : opening;
      input = buildInput(message, {
        dropsMask: (node, field, path) => dropsMask(node, field, path, strict),
        innerState,
        onUndeclared: warnIfField,
        plain: schema !== undefined,
      });
      if (schema) {
        input = asInstances(await parseBySchema(input, schema, new Failures(message)), {
          plan: plan(),
        });
      }
      if (validate) await validateInput(input, validate, new Failures(message));
    } catch (error) {
      reportOnTheWay(ctx, error);
      throw error;
    }
    (ctx.request as { body?: unknown }).body = input;
    ctx.state.input = input;
    await next();
  });
}
