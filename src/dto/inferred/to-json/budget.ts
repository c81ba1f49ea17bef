import { FieldCryptError } from '../../../errors.js';
import { isObject } from '../../members.js';
import { EXACT_MEND } from '../../../advice/server-advice.js';
import { isCollection, isInstance, valueAt } from './reading.js';

// A step reads one member, or keeps about ten bytes.
const STEPS_FOR_A_RESPONSE = 6_000_000;
const STEPS_FOR_A_VALUE = 50;

/** The work that one response may put into finding the instances behind what `toJSON` gave. */
export class Budget {
  private left = STEPS_FOR_A_RESPONSE;
  private readonly uncounted: object[] = [];
  private readonly counted = new Set<object>();

  /** Each value that is to be sent pays for more steps. Few responses need them counted. */
  earn(json: object): void {
    this.uncounted.push(json);
  }

  spend(steps: number): void {
    this.left -= steps;
    while (this.left < 0) {
      const json = this.uncounted.pop();
      if (!json) throw overspent();
      if (this.counted.has(json)) continue;
      this.counted.add(json);
      const parts = isCollection(json)
        ? json.values()
        : Object.keys(json).map((key) => valueAt(json, key));
      for (const part of parts) {
        this.left += STEPS_FOR_A_VALUE;
        if (isObject(part) && (isCollection(part) || !isInstance(part))) this.uncounted.push(part);
      }
    }
  }
}

function overspent(): FieldCryptError {
  return new FieldCryptError('NOT_SERIALIZABLE', {
    detail:
      'an object with toJSON() holds far more than it sends, too much to search for marked ' +
      `values. Keep what it does not send in a #private field${EXACT_MEND}`,
  });
}
