import { isA } from '../../dto/members.js';
import { configError, FieldCryptError } from '../../errors.js';
import type { Failures, Step } from './failures.js';
import { describesList, runSchema, type Schema, type SchemaResult } from './schema-libraries.js';

export type { Schema };

export function checkSchema(setting: string, schema: unknown): void {
  if (typeof (schema as Schema | null)?.['~standard']?.validate === 'function') return;
  throw configError(`${setting}: expected a Standard Schema, such as z.object(…) or Joi 18's`);
}

/** The schema's output. Of a list it describes one item, unless it is itself a list's schema. */
export async function parseBySchema(
  input: unknown,
  schema: Schema,
  failures: Failures,
): Promise<unknown> {
  async function parse(value: unknown, parent: Step[]): Promise<unknown> {
    const result = await resultOf(schema, value);
    for (const { path = [] } of result.issues ?? []) {
      const steps = path.map((step) => (typeof step === 'object' ? step.key : step));
      failures.add([
        ...parent,
        ...steps.map((step) => (typeof step === 'number' ? step : String(step))),
      ]);
    }
    if (result.issues?.length === 0) failures.add(parent);
    return result.value;
  }

  let output: unknown;
  if (Array.isArray(input) && !describesList(schema, input)) {
    const items: unknown[] = (output = []);
    for (const [index, item] of input.entries()) {
      if (!failures.isFull) items.push(await parse(item, [index]));
    }
  } else output = await parse(input, []);
  failures.refuseAny();
  return output;
}

async function resultOf(schema: Schema, value: unknown): Promise<SchemaResult> {
  try {
    return await runSchema(schema, value);
  } catch (error) {
    if (isKind(error, TypeError)) throw withoutMessage(error);
    // A transform such as `JSON.parse` or `BigInt` met a bad value, and its message may quote it.
    const kind = [SyntaxError, RangeError].find((type) => isKind(error, type));
    if (!kind) throw error;
    const cause = new Error(
      `the schema threw a ${kind.name}; report bad input as an issue instead`,
    );
    throw new FieldCryptError('VALIDATION_FAILED', { cause });
  }
}

// By name too: under jest, Node's own errors are of another realm.
function isKind(error: unknown, type: new () => Error): error is Error {
  return error instanceof type || (isA(error, Error) && error.name === type.name);
}

/** A fault of the app, such as a failed `fetch`. The log gets its place and code, which quote no value. */
function withoutMessage(error: Error): FieldCryptError {
  const { code } = (error.cause ?? error) as { code?: unknown };
  const named = typeof code === 'string' && /^[A-Z_]+$/.test(code) ? ` (${code})` : '';
  const { stack = '', message } = error;
  const end = stack.indexOf(`${message}\n    at `);
  const frames = end < 0 ? '' : stack.slice(end + message.length);
  return new FieldCryptError('INTERNAL_ERROR', {
    detail: `the schema threw a TypeError${named}, whose message may quote a value${frames}`,
  });
}
