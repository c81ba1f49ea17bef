import { isA } from '../../members.js';
import { isInstance, type Search, valueAt } from './reading.js';

// Up to this many names are looked for in each of a list's instances, which a Proxy needs.
const FEW_NAMES = 64;

/** Which of some objects of one class have a name. Where names are data, each object is read once. */
export class Holders {
  private byName: Map<string, object[]> | undefined;
  private namesRead = 0;

  constructor(
    private readonly objects: readonly object[],
    private readonly search: Search,
  ) {}

  of(key: string): readonly object[] {
    const first = this.objects[0]!;
    const isDirect =
      isInstance(first) &&
      (++this.namesRead <= FEW_NAMES || key in first || valueAt(first, key) !== undefined);
    return isDirect ? this.objects : ((this.byName ??= this.index()).get(key) ?? []);
  }

  private index(): Map<string, object[]> {
    const byName = new Map<string, object[]>();
    for (const object of this.objects) {
      const names = isA(object, Map) ? Array.from(object.keys(), String) : Object.keys(object);
      this.search.spend(names.length);
      for (const name of names) {
        if (!byName.get(name)?.push(object)) byName.set(name, [object]);
      }
    }
    return byName;
  }
}
