// What Standard Schema leaves open, for zod 3 and 4, valibot and Joi. Known by shape; none is imported.
import { isObject, type Members } from '../../dto/members.js';
import { withPromisesHandled } from './handled-promises.js';

export interface SchemaResult {
  readonly value?: unknown;
  readonly issues?:
    | readonly {
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
      }[]
    | undefined;
}

/** A Standard Schema (standardschema.dev), as zod, valibot and Joi 18 make them. */
export interface Schema {
  readonly '~standard': {
    readonly vendor?: string;
    readonly validate: (value: unknown) => SchemaResult | Promise<SchemaResult>;
  };
}

interface ZodSchema {
  safeParseAsync(value: unknown): Promise<{ data?: unknown; error?: SchemaResult }>;
}

interface JoiSchema {
  validateAsync(value: unknown): Promise<unknown>;
}

export function runSchema(
  schema: Schema & Partial<ZodSchema & JoiSchema>,
  value: unknown,
): SchemaResult | Promise<SchemaResult> {
  const standard = schema['~standard'];
  if (standard.vendor === 'zod' && schema.safeParseAsync) return runZod(schema as ZodSchema, value);
  if (standard.vendor === 'joi' && schema.validateAsync) return runJoi(schema as JoiSchema, value);
  return standard.validate(value);
}

/** zod's `validate` first tries an async check as a sync one, and drops the promise that it gets. */
async function runZod(schema: ZodSchema, value: unknown): Promise<SchemaResult> {
  const { data, error } = await withPromisesHandled(() => schema.safeParseAsync(value));
  return error ? { issues: error.issues } : { value: data };
}

/** Joi's `validate` makes an issue of whatever an external rule throws, a failed `fetch` too. */
async function runJoi(schema: JoiSchema, value: unknown): Promise<SchemaResult> {
  try {
    return { value: await schema.validateAsync(value) };
  } catch (error) {
    const { name, isJoi, details } = (error ?? {}) as Members;
    if (name === 'TypeError') throw error;
    return { issues: isJoi ? (details as SchemaResult['issues']) : [] };
  }
}

const LIST_TYPE = /^(zod)?array$|tuple/i;
/** Where a wrapper, such as a default, a pipe or a union, keeps its schemas. */
const WRAPPED = ['innerType', 'schema', 'wrapped', 'in', 'out', 'left', 'right', 'options', 'type'];
// A lazy schema may wrap itself.
const MOST_WRAPPERS = 1000;

/** Whether a schema is one for the whole list `input`, and not for each item. */
export function describesList(schema: Schema, input: unknown): boolean {
  const schemas = new Set<unknown>([schema]);
  for (const one of schemas) {
    if (!isObject(one) || schemas.size > MOST_WRAPPERS) continue;
    const definition = ((one._zod as Members | undefined)?.def ?? one._def ?? one) as Members;
    const type = definition.typeName ?? definition.type;
    if (typeof type === 'string' && LIST_TYPE.test(type)) return true;
    for (const inner of WRAPPED.flatMap((name) => definition[name])) schemas.add(inner);
    if (typeof definition.getter === 'function') schemas.add(definition.getter(input));
  }
  return false;
}
