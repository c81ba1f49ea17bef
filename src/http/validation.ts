import { configError, FieldCryptError } from '../errors.js';

/** The part of class-validator's `ValidationError` that is read. */
interface ValidationFailure {
  property?: string;
  constraints?: Record<string, string>;
  children?: ValidationFailure[];
}

/** class-validator's `validate`, or any function that lists failures as it does. */
export type Validate = (
  input: object,
) => readonly ValidationFailure[] | Promise<readonly ValidationFailure[] | void> | void;

const MAX_LISTED_FIELDS = 100;

/** Throws a 400 that lists the failing fields. Messages stay out, as they can quote values. */
export async function validateInput(input: unknown, validate: Validate): Promise<void> {
  const fields: string[] = [];
  const isList = Array.isArray(input);
  for (const [index, item] of (isList ? input : [input]).entries()) {
    const path = isList ? `[${index}]` : '';
    if (item === null) fields.push(path);
    else collect(await failuresOf(item as object, validate), path, fields);
    if (fields.length >= MAX_LISTED_FIELDS) break;
  }
  if (fields.length === 0) return;
  throw new FieldCryptError('VALIDATION_FAILED', {
    fields: fields.filter((field) => field !== ''),
  });
}

async function failuresOf(
  input: object,
  validate: Validate,
): Promise<readonly ValidationFailure[]> {
  let result: unknown;
  try {
    result = await validate(input);
  } catch (thrown) {
    // `validateOrReject` rejects with its list, which holds the values.
    if (!Array.isArray(thrown)) throw thrown;
    result = thrown;
  }
  if (result === undefined || Array.isArray(result)) return result ?? [];
  throw configError('fieldCrypto validate: expected it to give a list of failures, or nothing');
}

function collect(failures: readonly ValidationFailure[], parent: string, fields: string[]): void {
  for (const { property, constraints, children = [] } of failures) {
    if (fields.length >= MAX_LISTED_FIELDS) return;
    // class-validator's way to say that a class has no rules.
    if (constraints?.unknownValue !== undefined) continue;
    const step =
      property === undefined ? '' : /^\d+$/.test(property) ? `[${property}]` : `.${property}`;
    const path = (parent + step).replace(/^\./, '');
    if (children.length === 0 || Object.keys(constraints ?? {}).length > 0) fields.push(path);
    collect(children, path, fields);
  }
}
