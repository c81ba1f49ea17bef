import { MAY_WIDEN } from '../row-ids.js';
import type { Builder, Clause, Condition, OrmColumn } from './internals.js';

const COMPARISON = /^\s*([\w."`]+)\s*=\s*(:\w+)\s*$/;

/** The one value that an update's conditions leave for this column, if they plainly do. */
export function namedId(builder: Builder, column: OrmColumn): unknown {
  const parameters = builder.getParameters();
  const names = [column.propertyPath, column.databaseName];
  const prefixed = names.map((name) => `${builder.expressionMap.mainAlias!.name}.${name}`);

  function compared([path, parameter, ...more]: string[]): unknown {
    const isId = [...names, ...prefixed].includes(path!.replace(/["`]/g, ''));
    return isId && more.length === 0 ? parameters[parameter?.slice(1) ?? ''] : undefined;
  }

  function idIn(condition: Condition): unknown {
    if (typeof condition === 'string') {
      const match = COMPARISON.exec(condition);
      return match ? compared(match.slice(1)) : undefined;
    }
    if (Array.isArray(condition)) {
      if (condition.some(widens)) return undefined;
      return condition.map((clause) => idIn(clause.condition)).find((id) => id !== undefined);
    }
    if (condition.operator === 'brackets') return idIn(condition.condition!);
    const isEquality = condition.operator === 'equal' || condition.operator === 'in';
    return isEquality ? compared(condition.parameters!) : undefined;
  }

  return idIn(builder.expressionMap.wheres);
}

/** Whether a clause can let in rows that its neighbours keep out. TypeORM brackets no SQL text. */
function widens({ type, condition }: Clause, position: number): boolean {
  if (type === 'or' && position > 0) return true;
  if (typeof condition === 'string') return MAY_WIDEN.test(condition);
  return Array.isArray(condition) && condition.length === 1 && widens(condition[0]!, 0);
}
