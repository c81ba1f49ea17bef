// One column's values, one at a time and synchronously, for an ORM's column hooks.
import { isObject } from '../dto/members.js';
import { configError } from '../errors.js';
import { Opening } from './batches/opening.js';
import { Sealing } from './batches/sealing.js';
import { invalidValue } from './faults.js';
import type { Column, TableSettings } from './settings.js';

export function createTransformer(
  table: TableSettings,
  column: Column,
): Record<'to' | 'from', (value: unknown) => unknown> {
  checkServes(table, column);

  function convert(batch: Opening | Sealing, value: unknown): unknown {
    const copy = batch.add({ [column.name]: value });
    void batch.flush();
    return copy[column.name];
  }

  return {
    to(value) {
      if (value === null || value === undefined || isNullTest(value)) return value;
      if (isOperator(value) || isCalledByOperator()) {
        throw invalidValue(
          column,
          'no ciphertext equals another, so this condition would match every row or none. ' +
            'Only IsNull() works with a transformer; to search, give the column an index and use useVault',
        );
      }
      return convert(new Sealing(table), value);
    },
    from: (stored) => convert(new Opening(table), stored),
  };
}

function checkServes(table: TableSettings, column: Column): void {
  const owner = `vault ${table.name}.${column.name} transformer`;
  if (table.rowId !== undefined || column.indexes.length > 0) {
    throw configError(
      `${owner}: it sees one value and not its row, so it serves no table with rowId and no ` +
        'column with indexes. Use useVault, or seal() and open(), for those',
    );
  }
  if ([...table.keys.byId.values()].some((key) => key.wrongAnswer)) {
    throw configError(
      `${owner}: it is synchronous, and cannot wait for a device. Use useVault, or seal() and open()`,
    );
  }
}

interface Operator {
  type: string;
  child?: Operator;
}

const OPERATORS: unknown[] = [Symbol.for('FindOperator'), Symbol.for('EqualOperator')];

/** TypeORM 0.3 passes the operator itself, in an update or a delete. */
function isOperator(value: unknown): value is Operator {
  return isObject(value) && OPERATORS.includes(value['@instanceof']);
}

function isNullTest(value: unknown): boolean {
  if (!isOperator(value)) return false;
  return value.type === 'isNull' || (value.type === 'not' && isNullTest(value.child));
}

/**
 * Elsewhere TypeORM passes only the operand, so `Not('keep')` looks like a value to write, and a
 * delete would take every row. The call stack is the one thing that tells them apart.
 */
function isCalledByOperator(): boolean {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: unknown } = {};
  // Reflect.set, because `Error` may be frozen.
  try {
    Reflect.set(Error, 'stackTraceLimit', 10);
    Reflect.set(Error, 'prepareStackTrace', (_: Error, sites: NodeJS.CallSite[]) =>
      sites.some(
        (site) =>
          site.getFunctionName() === 'transformValue' && site.getTypeName()?.endsWith('Operator'),
      ),
    );
    Error.captureStackTrace(holder, isCalledByOperator);
    return holder.stack === true;
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}
