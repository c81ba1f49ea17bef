import { lineage } from '../../dto/marks/decorator-sites.js';
import { instantiate } from '../../dto/plans/declared-members.js';
import { ownFieldNames } from '../../dto/plans/field-order.js';
import type { Plan } from '../../dto/plans/plan.js';
import { warnOnce } from '../../warnings.js';

const fieldNames = new WeakMap<Plan, ReadonlySet<string>>();

/** A member that is dropped though the class has it is likely a forgotten mark. */
export function warnIfField(key: string, plan: Plan): void {
  const { dto, byWire, closed } = plan;
  const field = byWire.get(key);
  if (!dto || !(field?.received ?? !closed)) return;
  let names = fieldNames.get(plan);
  if (!names) {
    names = new Set([...lineage(dto).flatMap(ownFieldNames), ...Object.keys(instantiate(dto))]);
    fieldNames.set(plan, names);
  }
  if (!field && !names.has(key) && !Reflect.hasMetadata('design:type', dto.prototype, key)) return;
  const property = field?.property ?? key;
  warnOnce(
    'UNDECLARED_FIELD',
    `${dto.name}.${property} is not declared, so a request's value for it was dropped. If callers ` +
      `may set it, write @PlainField() ${property} or @EncryptField() ${property}`,
  );
}
