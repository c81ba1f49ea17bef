import { expect } from 'vitest';
import { EncryptField, encrypted, Mask, Nested, PlainField } from '../../../src/index.js';
import { dec, send } from '../../support/peers.js';
import { serveRoute } from '../../support/route.js';

export const ID_CARD = '110000199001010000';
export const HASH = 'planted-password-hash';

export class Contact {
  @PlainField() relation!: string;
  @EncryptField() @Mask('phone', { unless: 'phone:read' }) phone!: string;
}

export class Resident {
  @PlainField() id!: number;
  @EncryptField() idCard!: string;
  @PlainField({ type: 'date' }) movedIn!: Date;
  @Nested(() => Contact, { as: 'list' }) contacts!: Contact[];
  passwordHash!: string;
}

export const row = (more = {}) => ({ id: 1, idCard: ID_CARD, passwordHash: HASH, ...more });

export const as =
  (...permissions) =>
  (ctx, next) => {
    ctx.state.user = { id: 'u1', roles: [], permissions };
    return next();
  };

/** One GET of an exact route that answers with `body`, or with what that function gives. */
export async function answer(marks, body, options = {}) {
  const respond = typeof body === 'function' ? (_, ctx) => body(ctx) : () => body;
  const { url, errors } = await serveRoute([marks].flat(), respond, { exact: true, ...options });
  return { ...(await send(url)), errors };
}

/** The answer as JSON, with every ciphertext opened and put in brackets. */
export async function sent(dto, body, ...before) {
  const { status, text, errors } = await answer([...before, encrypted(dto)], body);
  expect([status, errors]).toEqual([200, []]);
  return opened(text);
}

export const opened = (text) =>
  JSON.parse(text, (_, value) =>
    typeof value === 'string' && /^([0-9a-f]{32})+$/.test(value) ? `<${dec(value)}>` : value,
  );

/** The log line of a response that must be refused. Neither it nor the answer has a value. */
export async function refusal(marks, body, code = 'PLAINTEXT_BLOCKED', options = {}) {
  const { status, json, text, errors } = await answer(marks, body, options);
  expect([status, json.error, errors.length]).toEqual([500, code, 1]);
  for (const secret of [ID_CARD, HASH]) expect(text + errors[0].stack).not.toContain(secret);
  expect(errors[0].message).toMatch(/^GET \/it: /);
  return errors[0].message;
}
