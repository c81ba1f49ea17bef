// Finds what a name means within one statement, and refuses a sealed column inside an expression.
import type { Untyped } from '../attach.js';
import { isPlain, refusedUse } from '../conditions.js';
import { dialectOf } from '../database.js';
import { type IndexColumn, isIndex, type SealedColumn, type SealedTable } from '../sealed-table.js';
import { checkSqlText, type Statement } from '../sql-text.js';
import { joined, type Model, Op, type Query } from './internals.js';
import type { Models } from './models.js';

export interface Place {
  table: SealedTable;
  column: SealedColumn | IndexColumn;
}

export class Names {
  readonly #models: Models;
  /** The statement's models, by the path of their alias. */
  readonly #byAlias = new Map<string, Model>();

  readonly #attributes: Untyped[];

  constructor(models: Models, model: Model, query: Query) {
    this.#models = models;
    this.#attributes = [query.attributes ?? []].flat();
    const add = (parent: Query, prefix: string): void => {
      for (const include of joined(parent)) {
        this.#byAlias.set(prefix + include.as, include.model!);
        add(include, `${prefix}${include.as}.`);
      }
    };
    add(query, '');
    if (!this.#byAlias.has(model.name)) this.#byAlias.set(model.name, model);
    this.#byAlias.set('', model);
  }

  get anySealed(): boolean {
    return [...this.#byAlias.values()].some((model) => this.#models.tableOf(model));
  }

  /** An attribute of this very model. */
  own(model: Model, name: string): Place | undefined {
    const column = this.#models.columnOf(model, name);
    return column && { table: this.#models.tableOf(model)!, column };
  }

  /** `alias.column`, or a column alone, which the database looks for in every table. */
  find(model: Model, path: string): Place | undefined {
    const parts = path.replace(/["`]/g, '').split(/\.|->/);
    const name = parts.pop()!;
    const named = parts.length > 0 ? this.#byAlias.get(parts.join('.')) : undefined;
    const has = (it: Model) => name in it.rawAttributes || name in it.fieldRawAttributesMap;
    const holder = named ?? [model, ...this.#byAlias.values()].find(has);
    return holder && this.own(holder, name);
  }

  /** Refuses an expression that names a sealed column. */
  check(model: Model, expression: Untyped): void {
    const { Col, Fn, Cast, Where, Json, Literal } = this.#models.sequelize.Sequelize.Utils;
    const inner = (it: unknown): void => this.check(model, it);
    if (Array.isArray(expression)) expression.forEach(inner);
    else if (expression instanceof Col) this.refuse(this.find(model, String(expression.col)));
    else if (expression instanceof Literal) checkSqlText(String(expression.val), this.#statement());
    else if (expression instanceof Cast) this.#checkArgument(model, expression.val);
    else if (expression instanceof Where) inner([expression.attribute, expression.logic]);
    else if (expression instanceof Json) {
      inner(expression.conditions);
      this.refuse(this.own(model, expression.path?.split(/\W/)[0] ?? ''));
    } else if (expression instanceof Fn) {
      // Counting values needs only to tell them from null.
      if (!/^count$/i.test(expression.fn) || !(expression.args[0] instanceof Col)) {
        for (const argument of expression.args) this.#checkArgument(model, argument);
      }
    } else if (expression?._modelAttribute)
      this.refuse(this.own(expression.Model, expression.field));
    else if (isPlain(expression)) {
      for (const key of Reflect.ownKeys(expression)) {
        const value: unknown = Reflect.get(expression, key);
        if (key === Op.col) this.refuse(this.find(model, String(value)));
        else inner(value);
      }
    }
  }

  #statement(): Statement {
    const models = this.#models;
    return {
      dialect: dialectOf(models.sequelize.getDialect()),
      tables: models.tables(),
      aliases: [...this.#byAlias].map(([path, it]) => [
        path.replaceAll('.', '->'),
        models.tableOf(it),
      ]),
      selected: (name) => this.#selectedAs(name),
    };
  }

  /** An object here is a condition, and one that is not rewritten. */
  #checkArgument(model: Model, argument: unknown): void {
    this.check(model, argument);
    if (!isPlain(argument) && !Array.isArray(argument)) return;
    for (const key of Reflect.ownKeys(argument)) {
      if (typeof key === 'string') this.refuse(this.find(model, key.replaceAll('$', '')));
      this.#checkArgument(model, Reflect.get(argument, key));
    }
  }

  /** The terms of `order` or `group`. Each may begin with the associations that lead to it. */
  checkTerms(model: Model, terms: Untyped): void {
    for (const term of [terms ?? []].flat()) {
      let holder = model;
      for (const part of [term].flat()) {
        const next: Model | undefined =
          typeof part === 'string'
            ? holder.associations[part]?.target
            : (part?.target ?? part?.model ?? (part?.rawAttributes && part));
        if (next) holder = next;
        else if (typeof (part?.col ?? part) !== 'string') this.check(holder, part);
        else this.refuse(this.find(holder, this.#selectedAs(part.col ?? part)));
      }
    }
  }

  /** The column that is selected under this name. */
  #selectedAs(name: string): string {
    const [source] = this.#attributes.find((it) => Array.isArray(it) && it[1] === name) ?? [];
    return typeof source === 'string' ? source : (source?.col ?? name);
  }

  refuse(place: Place | undefined): void {
    if (place && !isIndex(place.column)) throw refusedUse(place.table, place.column);
  }
}
