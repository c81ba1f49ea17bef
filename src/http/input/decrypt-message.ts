import type { Context } from 'koa';
import { FormLists } from '../../dto/incoming/form-lists.js';
import { Incoming } from '../../dto/incoming/incoming.js';
import type { Plan } from '../../dto/plans/plan.js';
import type { EnvelopeChannel } from '../../schemes/scheme.js';
import { admittedChannel, cryptoSettings } from '../exchange.js';
import { bodyText, parseInput } from './request-body.js';

export type Shape = 'one' | 'list';

/** The request's input, checked and decrypted. A promise only where there is something to wait for. */
export function decryptMessage(
  ctx: Context,
  plan: Plan,
  shape: Shape,
  exact = false,
): Incoming | Promise<Incoming> {
  const { limits } = cryptoSettings(ctx);
  const channel = admittedChannel(ctx);
  if (channel?.envelope) return openEnvelope(ctx, channel, plan, shape, exact);
  const { tree, text, formLists } = parseInput(ctx, limits.depth, () => new FormLists());
  const message = new Incoming(tree, plan, shape, limits, formLists, text, exact);
  if (!channel) {
    message.parseSlots(formLists && 'bare');
    return message;
  }
  const { fields } = channel;
  const ciphertexts = message.ciphertexts(fields.isCiphertext);
  const check = channel.expectInput();
  const { texts, fault } = fields.decrypt(ciphertexts);
  message.fill(texts);
  if (formLists) formLists.inEitherForm(() => check(message, fault));
  else check(message, fault);
  message.parseSlots(fields.form);
  return message;
}

async function openEnvelope(
  ctx: Context,
  { envelope }: EnvelopeChannel,
  plan: Plan,
  shape: Shape,
  exact: boolean,
): Promise<Incoming> {
  const { limits } = cryptoSettings(ctx);
  const tree = await envelope.open(() => bodyText(ctx), ctx, limits.depth);
  const message = new Incoming(tree, plan, shape, limits, undefined, undefined, exact);
  message.parseSlots(undefined);
  return message;
}
