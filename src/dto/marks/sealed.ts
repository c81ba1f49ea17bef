import { checkChoice, checkOptions } from '../../errors.js';
import { type Decorator, type Dto, requireParentheses } from './decorator-sites.js';
import { allMarks, type ColumnOptions, FIELD_TYPES, fieldDecorator } from './marks.js';

/** Marks a field as encrypted in the database. By itself it lets nothing cross the wire. */
export function Sealed(options: ColumnOptions = {}): Decorator {
  requireParentheses('Sealed', arguments, typeof options === 'function');
  checkOptions('@Sealed', options, ['indexes', 'normalize', 'type']);
  if (options.type !== undefined) checkChoice('@Sealed type', options.type, FIELD_TYPES);
  return fieldDecorator('Sealed', { sealed: options });
}

/** The `@Sealed` members of a class, as the `columns` of a vault's table. */
export function sealedColumns(dto: Dto): Record<string, ColumnOptions> {
  const columns: Record<string, ColumnOptions> = {};
  for (const [property, { sealed, encrypt, plainType }] of allMarks(dto)) {
    if (sealed) columns[property] = { ...sealed, type: sealed.type ?? encrypt ?? plainType };
  }
  return columns;
}
