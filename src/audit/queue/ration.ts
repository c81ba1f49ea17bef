const WINDOW = 60_000;
const MOST_FOR_A_SOURCE = 100;
const MOST_FOR_AN_ACTION = 300;

/** Anyone can fail a login or earn a 403, so only so many a minute are recorded. */
export class Ration {
  private since = 0;
  private readonly counts = new Map<string, number>();

  /** `source` is the account that is tried, or else the address. */
  admits(action: string, source: string | null): boolean {
    const now = Date.now();
    if (Math.abs(now - this.since) >= WINDOW) {
      this.since = now;
      this.counts.clear();
    }
    const key = `${action} ${source}`;
    const [all, own] = [this.counts.get(action) ?? 0, this.counts.get(key) ?? 0];
    if (all >= MOST_FOR_AN_ACTION || own >= MOST_FOR_A_SOURCE) return false;
    this.counts.set(action, all + 1).set(key, own + 1);
    return true;
  }
}
