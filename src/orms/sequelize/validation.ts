// Sequelize validates an instance in clear, before the plug-in seals a copy.
import { type Untyped, wrap } from '../attach.js';
import type { SealedTable } from '../sealed-table.js';
import type { Model, Query } from './internals.js';

export function attachValidation(model: Model, table: SealedTable, AnyType: Untyped): void {
  for (const { name, type } of table.sealed) {
    const attribute = model.rawAttributes[name]!;
    if (type !== 'string') attribute.type = anyValueAs(attribute.type, AnyType);
  }
  const hiding = (result: Promise<unknown>) =>
    result.catch((error: unknown) => {
      hideValues(table, error);
      throw error;
    });
  // An index is filled in later, so `allowNull: false` is left to the database.
  wrap(model.prototype, 'validate', (instance, validate, options: Query = {}) => {
    const others = Object.keys(instance.rawAttributes).filter(
      (it) => !options?.fields?.includes(it),
    );
    const skip = options?.skip ?? (options?.fields ? others : []);
    return hiding(validate({ ...options, skip: [...skip, ...table.indexes.map((it) => it.name)] }));
  });
  wrap(model.prototype, 'save', (_, save, ...args) => hiding(save(...args)));
  for (const method of ['bulkCreate', 'upsert']) {
    wrap(model, method, (_, write, ...args) => hiding(write(...args)));
  }
}

/** The same type in SQL. As STRING or TEXT, Sequelize would refuse a date or an object. */
function anyValueAs(text: Untyped, AnyType: Untyped): object {
  const toSql = (): string => (typeof text === 'string' ? text : text.toSql());
  return Object.assign(Object.create(AnyType.prototype), { key: 'SEALED', toSql });
}

/** Errors get logged whole. What leads to the instance stays there, but is no longer listed. */
function hideValues(table: SealedTable, error: Untyped): void {
  if (typeof error !== 'object' || error === null) return;
  for (const name of ['instance', 'record', 'values']) {
    if (Object.hasOwn(error, name)) Reflect.defineProperty(error, name, { enumerable: false });
  }
  if (error.value && table.sealed.some(({ name }) => name === error.path)) error.value = '[hidden]';
  for (const inner of [error.errors ?? []].flat()) hideValues(table, inner);
}
