// The order in which Java's reflection would list a DTO's fields: a subclass's before its base's.
// Only an instance of each base would tell whose a field is, and a base's constructor may do
// anything (Sequelize's `Model` throws from a timer). So the names are read from the class's text.
import { type Dto, lineage } from '../marks/decorator-sites.js';
import { ownMarks } from '../marks/marks.js';
import type { Plan } from './plan.js';
import { tokensOf } from './source-tokens.js';

const NAME = /^[\p{ID_Continue}$"']/u;
const STARTS_MEMBER = ['{', '}', ';', '\n'];
const ENDS_FIELD_NAME = ['=', '}', ';', '\n'];

/** The fields that this very class declares, or that its constructor assigns to `this`. */
export function ownFieldNames(dto: Dto): string[] {
  const tokens = tokensOf(Function.prototype.toString.call(dto));
  const isClass = tokens[0] === 'class';
  const names: string[] = [];
  let [depth, inConstructor] = [0, !isClass];
  tokens.forEach((token, at) => {
    const [owner, before = '', after = ''] = [tokens[at - 2], tokens[at - 1], tokens[at + 1]];
    const isMember = depth === 1 && STARTS_MEMBER.includes(before);
    if (/^[{([]$/.test(token)) depth++;
    else if (/^[})\]]$/.test(token)) {
      if (--depth === 1 && token === '}' && isClass) inConstructor = false;
    } else if (isMember && token === 'constructor') inConstructor = true;
    else if (NAME.test(token)) {
      // `this.name = …`, or a compiler's `define(this, 'name')`.
      const isAssigned = /^["']/.test(token) ? /^[,[]$/.test(before) : before + after === '.=';
      const isField = inConstructor
        ? owner === 'this' && isAssigned
        : isMember && ENDS_FIELD_NAME.includes(after);
      if (isField) names.push(unquoted(token));
    }
  });
  return names;
}

function unquoted(token: string): string {
  return token
    .replace(/^["']|["']$/g, '')
    .replace(/\\u([\da-f]{4})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

const cache = new WeakMap<Plan, ReadonlyMap<string, number>>();

/** The rank of each wire name. */
export function fieldRanks(plan: Plan): ReadonlyMap<string, number> {
  let ranks = cache.get(plan);
  if (ranks) return ranks;
  const classes = plan.dto ? lineage(plan.dto) : [];
  const declared = classes.map(ownFieldNames);
  const order = classes.flatMap((owner, index) => {
    const inherited = declared.slice(index + 1).flat();
    // Before ES2022, a field without an initializer leaves no trace but its mark.
    const marked = ownMarks(owner).map(([property]) => property);
    return [...declared[index]!.filter((name) => !inherited.includes(name)), ...marked];
  });
  const wires = new Set(order.map((property) => plan.byProperty.get(property)?.wire ?? property));
  cache.set(plan, (ranks = new Map(Array.from(wires, (wire, rank) => [wire, rank]))));
  return ranks;
}
