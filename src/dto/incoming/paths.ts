import { type ErrorCode, FieldCryptError } from '../../errors.js';
import { DATE_FORMS } from '../dates.js';
import type { FieldType } from '../marks/marks.js';

/** A path, spelt out only if an error needs it. */
export type Path = { parent: Path; key: string | number; isSecret?: boolean } | undefined;

/** A path as the caller sees it. It ends at an encrypted field, whose inner names are secret. */
export function pathText(path: Path): string {
  let text = '';
  for (let step = path; step; step = step.parent) {
    const name = typeof step.key === 'number' ? `[${step.key}]` : `.${step.key}`;
    text = step.isSecret ? name : name + text;
  }
  return text.replace(/^\./, '');
}

export function fieldError(code: ErrorCode, path: Path): FieldCryptError {
  return new FieldCryptError(code, path ? { fields: [pathText(path)] } : {});
}

export function wrongType(type: FieldType, path: Path): FieldCryptError {
  if (type !== 'date') return fieldError('WRONG_TYPE', path);
  const field = pathText(path);
  return new FieldCryptError('WRONG_TYPE', {
    fields: [field],
    subject: `${field} (${DATE_FORMS})`,
  });
}
