import { LONGEST_REMEMBERED_NAME } from '../fold-name.js';
import { isObject, type Members } from '../members.js';
import { blocked, checkOpened, masked } from '../outgoing/values.js';
import type { Audience, Field, Plan, Target } from '../plans/plan.js';
import type { CopiedObject } from './copied-objects.js';
import { Copier, type CopierOptions, type JsonRow, type Via } from './copier.js';
import { Holders } from './to-json/holders.js';
import type { InstanceFinder, OriginContext, Origins } from './to-json/origins.js';
import { isInstance, type Search } from './to-json/reading.js';

export interface OutgoingOptions extends Omit<CopierOptions, 'marked'>, Audience {
  marked: CopierOptions['marked'] | 'refuse';
  /** ORMs hold instances where no name leads to them. */
  Finder: new (ownPlan: Search['ownPlan']) => InstanceFinder;
}

const MOST_REMEMBERED = 100;

/** A server's copy of a response: with transforms and masks, and with notes for the leak check. */
export class Outgoing extends Copier {
  /** How many of the marked values stood in rows that an owner's `toJSON` had made of instances. */
  foundInCopies = 0;

  constructor(
    value: unknown,
    plan: Plan | undefined,
    private readonly settings: OutgoingOptions,
  ) {
    const { planOf, marked, limits, arrange, onUndeclared } = settings;
    super({ planOf, marked: marked === 'refuse' ? 'json' : marked, limits, arrange, onUndeclared });
    this.take(value, plan);
  }

  protected override newOriginContext(): OriginContext {
    const context = super.newOriginContext();
    const finder = new this.settings.Finder(context.ownPlan);
    return {
      ...context,
      finder,
      spend: (steps) => finder.spend(steps),
      holdersAmong: (objects) => new Holders(objects, finder),
    };
  }

  protected override begin(
    plan: Plan | undefined,
    source: Members,
    target: Target | undefined,
  ): CopiedObject {
    const isDeclared = Boolean(plan?.dto && plan.secrets.length > 0 && source instanceof plan.dto);
    const hasClass = isDeclared || Boolean(target?.declared && plan) || isInstance(source);
    return this.objects.begin(plan, hasClass, isDeclared);
  }

  protected override jsonRow(row: JsonRow, via: Via, object: CopiedObject): Members {
    const { target, origins, own, expected } = row;
    object.hasClass = Boolean(target?.declared && object.plan) || areInstances(origins);
    object.isDeclared = Boolean(own?.secrets.length);
    const [found, inCopies] = [this.foundMarked, this.foundInCopies];
    const copy = super.jsonRow(row, via, object);
    if (own && !expected) this.foundInCopies = inCopies + this.foundMarked - found;
    return copy;
  }

  protected override below(
    value: object,
    target: Target | undefined,
    origins: Origins | undefined,
    object: CopiedObject,
    wire: string,
  ): unknown {
    const { objects } = this;
    const { parent, key } = objects;
    objects.parent = object;
    objects.key = wire;
    const copy = super.below(value, target, origins, object, wire);
    objects.parent = parent;
    objects.key = key;
    return copy;
  }

  protected override fieldAt(plan: Plan, key: string, position: number): Field | undefined {
    const { lastKeys, lastFields } = plan;
    if (lastKeys[position] === key) return lastFields[position];
    const field = plan.byProperty.get(key);
    if (position < MOST_REMEMBERED && key.length <= LONGEST_REMEMBERED_NAME) {
      [lastKeys[position], lastFields[position]] = [key, field];
    }
    return field;
  }

  protected override transformed(
    given: unknown,
    field: Field,
    source: Members,
    owners: Origins | undefined,
  ): unknown {
    if (field.sealed) checkOpened(given, field);
    const { beforeSending, property } = field;
    if (!beforeSending) return given;
    // An owner whose `toJSON` calls `instanceToPlain` has run the transform already.
    const isRaw = !owners || isObject(given) || owners.values(property).has(given);
    return isRaw ? beforeSending(given, source) : given;
  }

  protected override shown(
    value: unknown,
    field: Field,
    source: Members,
    object: CopiedObject,
  ): unknown {
    object.isDeclared = true;
    if (!field.mask!.revealedTo(this.settings.viewer)) return masked(value, field);
    if (value !== null) this.settings.onWhole?.(field, source, object.plan!);
    return value;
  }

  protected override secret(
    value: unknown,
    field: Field,
    target: Target | undefined,
    origins: Origins | undefined,
    holder: Members | unknown[],
    key: string | number,
  ): void {
    if (this.settings.marked === 'refuse' && value !== null && value !== undefined) {
      throw blocked(
        `${field.label} would go out in clear. Mark the route with @EncryptMethod() or ` +
          'encrypted(), or with @PlainResponse() or plainResponse() if that is meant',
      );
    }
    super.secret(value, field, target, origins, holder, key);
  }
}

function areInstances(origins: Origins): boolean {
  const classes = origins.byClass();
  return (
    classes.length > 0 && classes.every(({ objects }) => hasOwnClass(objects[0]!, origins.context))
  );
}

/** Mongoose makes its classes from a schema, so one with no marks has not chosen to have none. */
function hasOwnClass(object: object, search: Search): boolean {
  const isGenerated = '$isMongooseDocumentPrototype' in object && !search.ownPlan(object);
  return isInstance(object) && !isGenerated;
}
