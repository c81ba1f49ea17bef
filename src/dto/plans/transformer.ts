// Reads class-transformer's decorators. We apply them during our own walk, because its executor
// costs ten times JSON.stringify, forgets which class an object had, and overflows on a cycle.
import '#reflect-metadata';
import { defaultMetadataStorage as storage } from '#class-transformer-storage';
import { Exclude, TransformationType, type TypeMetadata } from 'class-transformer';
import { SECOND_TRANSFORMER_MEND } from '../../advice/server-advice.js';
import { configError } from '../../errors.js';
import { type Dto, lineage } from '../marks/decorator-sites.js';

export type Transform = (value: unknown, source: object) => unknown;

export interface TransformerRules {
  wire: string;
  sent: boolean;
  received: boolean;
  /** Sent even if it is no own property of the object, as with a getter. */
  exposed: boolean;
  defaulted: boolean;
  type: TypeMetadata | undefined;
}

const { CLASS_TO_PLAIN, PLAIN_TO_CLASS } = TransformationType;

let probed = false;

/** A bundler may load class-transformer twice, and a missed `@Type` or `@Exclude` would leak. */
export function probeTransformer(): void {
  if (probed) return;
  class Probe {}
  Exclude()(Probe);
  if (storage.getStrategy(Probe) !== 'excludeAll') {
    throw configError(
      `class-transformer is loaded twice, so its decorators cannot be read${SECOND_TRANSFORMER_MEND}`,
    );
  }
  probed = true;
}

/** Whether the class has `@Exclude()` on it, so that only exposed members cross. */
export function exposesOnly(dto: Dto): boolean {
  return storage.getStrategy(dto) === 'excludeAll';
}

/** The properties of this very class that carry a class-transformer decorator. */
export function transformerProperties(dto: Dto): string[] {
  probeTransformer();
  // The storage has no method that lists `@Type` and `@Transform` properties.
  const tables = storage as unknown as Record<string, Map<Dto, Map<string | undefined, unknown>>>;
  return ['_typeMetadatas', '_transformMetadatas', '_exposeMetadatas', '_excludeMetadatas']
    .flatMap((table) => [...(tables[table]!.get(dto)?.keys() ?? [])])
    .filter((property) => property !== undefined);
}

/** The storage goes by the classes' own chain, which misses the base of a Mongoose discriminator. */
function storedUnder(dto: Dto, property: string): Dto {
  const owner = lineage(dto).find((base) => transformerProperties(base).includes(property));
  return owner && !Object.prototype.isPrototypeOf.call(owner, dto) ? owner : dto;
}

/** What `instanceToPlain` and `plainToInstance` do to this property when given no options. */
export function transformerRules(subclass: Dto, property: string): TransformerRules {
  const dto = storedUnder(subclass, property);
  const expose = storage.findExposeMetadata(dto, property)?.options;
  const exposed = (direction: TransformationType): boolean =>
    storage.getExposedProperties(dto, direction).includes(property);
  const crosses = (direction: TransformationType): boolean =>
    (!exposesOnly(dto) || exposed(direction)) &&
    !storage.getExcludedProperties(dto, direction).includes(property) &&
    !expose?.groups?.length;
  return {
    wire: expose?.name ?? property,
    sent: crosses(CLASS_TO_PLAIN),
    received: crosses(PLAIN_TO_CLASS),
    exposed: exposed(CLASS_TO_PLAIN),
    defaulted: exposed(PLAIN_TO_CLASS),
    type: storage.findTypeMetadata(dto, property),
  };
}

/** A property's `@Transform` functions, which only the server runs. */
export function transformsOf(
  dto: Dto,
  property: string,
): Record<'beforeSending' | 'afterReceiving', Transform | undefined> {
  const owner = storedUnder(dto, property);
  return {
    beforeSending: transformOf(owner, property, CLASS_TO_PLAIN),
    afterReceiving: transformOf(owner, property, PLAIN_TO_CLASS),
  };
}

function transformOf(dto: Dto, key: string, type: TransformationType): Transform | undefined {
  const steps = storage
    .findTransformMetadatas(dto, key, type)
    .filter((step) => !step.options?.groups?.length);
  if (steps.length === 0) return undefined;
  return (first, obj) =>
    steps.reduce((value, step) => step.transformFn({ value, key, obj, type, options: {} }), first);
}
