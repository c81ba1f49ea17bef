import type { Incoming } from '../../dto/incoming/incoming.js';
import { type Path, pathText } from '../../dto/incoming/paths.js';
import { FieldCryptError } from '../../errors.js';

export type Step = string | number;

const MAX_LISTED_FIELDS = 100;

/** The fields that failed validation. Messages stay out, as they can quote values. */
export class Failures {
  private readonly paths = new Set<string>();
  private secrets: Set<Step> | undefined;

  constructor(private readonly message: Incoming) {}

  get isFull(): boolean {
    return this.paths.size >= MAX_LISTED_FIELDS;
  }

  add(steps: readonly Step[]): void {
    if (this.isFull) return;
    const secrets = (this.secrets ??= new Set(
      this.message.slots.map(({ field }) => field.property),
    ));
    const path = steps.reduce<Path>(
      (parent, key) => ({ parent, key, isSecret: secrets.has(key) }),
      undefined,
    );
    this.paths.add(pathText(path));
  }

  /** Throws the 400, if anything has failed. */
  refuseAny(): void {
    if (this.paths.size === 0) return;
    throw new FieldCryptError('VALIDATION_FAILED', { fields: [...this.paths].filter(Boolean) });
  }
}
