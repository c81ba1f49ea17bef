// Which models are sealed. They are read on first use, so that one that is defined late counts too.
import type { Dto } from '../../dto/marks/decorator-sites.js';
import { sealedColumns } from '../../dto/marks/sealed.js';
import { configError } from '../../errors.js';
import type { Vault } from '../../vault/types.js';
import type { Untyped } from '../attach.js';
import { dialectOf } from '../database.js';
import { type Column, type IndexColumn, type SealedColumn, SealedTable } from '../sealed-table.js';
import type { UseVaultOptions } from '../types.js';
import type { Model, TableName } from './internals.js';
import { attachValidation } from './validation.js';

export class Models {
  readonly sequelize: Untyped;
  readonly #vault: Vault;
  readonly #options: UseVaultOptions;
  /** By the attributes, which `scope()` and `schema()` share with their model. */
  readonly #tables = new WeakMap<object, SealedTable | undefined>();

  constructor(sequelize: object, vault: Vault, options: UseVaultOptions) {
    this.sequelize = sequelize;
    this.#vault = vault;
    this.#options = options;
  }

  tables(): SealedTable[] {
    return this.#all().flatMap((model) => this.tableOf(model) ?? []);
  }

  tableOf(model: Model): SealedTable | undefined {
    const { rawAttributes } = model;
    if (!this.#tables.has(rawAttributes)) {
      const base = this.#all().find((it) => it.rawAttributes === rawAttributes);
      this.#tables.set(rawAttributes, this.#read(base ?? model));
    }
    return this.#tables.get(rawAttributes);
  }

  /** For a call of the query interface that names a table and no model, as a seeder's does. */
  byTableName(table: TableName): Model | undefined {
    const quoted = this.#quote(table);
    const name = typeof table === 'string' ? table : table.tableName;
    const all = this.#all();
    const exact = all.filter((model) => this.#quote(model.getTableName()) === quoted);
    const named =
      exact.length > 0 ? exact : all.filter((model) => isSameName(model.tableName, name));
    return named.find((model) => this.tableOf(model));
  }

  /** The sealed column or index that an attribute's name, or its name in SQL, stands for. */
  columnOf(model: Model, name: string): SealedColumn | IndexColumn | undefined {
    const table = this.tableOf(model);
    if (!table) return undefined;
    const known = [model.rawAttributes, model.fieldRawAttributesMap].find((it) =>
      Object.hasOwn(it, name),
    );
    if (known) return table.column(known[name]!.field);
    return [...table.sealed, ...table.indexes].find(({ field }) => isSameName(field, name));
  }

  #all(): Model[] {
    return this.sequelize.modelManager.models;
  }

  #quote(table: TableName): string {
    return this.sequelize.getQueryInterface().queryGenerator.quoteTable(table);
  }

  #read(model: Model): SealedTable | undefined {
    const quoted = this.#quote(model.getTableName());
    const sharing = this.#all().filter((it) => this.#quote(it.getTableName()) === quoted);
    const own = sealedColumns(model as unknown as Dto);
    // A second model of the table must not write in clear what the first one seals.
    for (const other of sharing) {
      for (const name of Object.keys(sealedColumns(other as unknown as Dto))) {
        const field = other.rawAttributes[name]?.field ?? '';
        if (own[name] || !model.fieldRawAttributesMap[field]) continue;
        throw configError(
          `useVault ${model.tableName}.${name}: mark it @Sealed in ${model.name} too`,
        );
      }
    }
    if (Object.keys(own).length === 0) return undefined;
    const declared = {
      name: model.tableName,
      columns: this.#columnsOf(model),
      sealed: own,
    };
    const table = new SealedTable(this.#vault, declared, this.#options);
    attachValidation(model, table, this.sequelize.Sequelize.ABSTRACT);
    return table;
  }

  #columnsOf(model: Model): Column[] {
    const unique = [
      ...Object.values(model.uniqueKeys),
      ...model._indexes.filter((index) => index.unique),
    ].flatMap(({ fields = [] }) => fields.map((it) => it.name ?? it.attribute ?? it));
    return Object.entries(model.tableAttributes).map(([name, attribute]) => {
      const { field, primaryKey = false, defaultValue = null } = attribute;
      return {
        name,
        field,
        kind: kindOf(String(attribute.type), dialectOf(this.sequelize.getDialect())),
        primary: primaryKey,
        unique: unique.includes(field) || unique.includes(name),
        // A function runs in the app, and its result is sealed like any value.
        hasDefault: defaultValue !== null && typeof defaultValue !== 'function',
      };
    });
  }
}

/** As SQLite and MySQL may compare names. */
export const isSameName = (one: string, other: string): boolean =>
  one.toLowerCase() === other.toLowerCase();

function kindOf(sqlType: string, dialect: string): Column['kind'] {
  if (/^(TINY|SMALL|MEDIUM|BIG)?INT/i.test(sqlType)) return 'integer';
  if (/^UUID$/i.test(sqlType)) return dialect === 'postgres' ? 'uuid' : 'text';
  return /^\w*(CHAR|TEXT)\b[^[]*$/i.test(sqlType) ? 'text' : 'other';
}
