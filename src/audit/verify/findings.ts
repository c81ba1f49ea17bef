import type { AuditProblem } from '../types.js';

const MAX_PROBLEMS = 100;

/** The problems so far, in bounded memory. A missing record may yet turn up, as a moved one. */
export class Findings {
  private readonly found: AuditProblem[] = [];
  private gaps: (AuditProblem & { isMoved?: boolean })[] = [];

  add(problem: AuditProblem): void {
    if (this.found.length < MAX_PROBLEMS) this.found.push(problem);
  }

  missing(gap: AuditProblem): void {
    if (this.gaps.length < MAX_PROBLEMS) this.gaps.push(gap);
  }

  /** A record that comes after a later one of its chain. Outside a gap, it is a repeat. */
  late(chain: string, seq: number, position: number): void {
    const gap = this.gaps.find((one) => one.chain === chain && covers(one, seq));
    if (!gap) return;
    // Either this record came late, or the one that ended the gap came early.
    if (!gap.isMoved) this.add({ kind: 'moved', chain, seq, through: gap.through + 1, position });
    this.gaps = this.gaps.filter((one) => one !== gap);
    for (const rest of [{ through: seq - 1 }, { seq: seq + 1 }]) {
      const part = { ...gap, ...rest, isMoved: true };
      if (part.seq <= part.through) this.missing(part);
    }
  }

  all(): AuditProblem[] {
    // A changed record also leaves a gap in its chain, which is no second problem.
    const isNamed = (chain: string, seq: number): boolean =>
      this.found.some((one) => one.kind !== 'moved' && one.chain === chain && covers(one, seq));
    const gaps = this.gaps.flatMap(({ kind, chain, seq, through, position }) => {
      while (seq <= through && isNamed(chain, seq)) seq++;
      while (seq <= through && isNamed(chain, through)) through--;
      return seq > through ? [] : { kind, chain, seq, through, ...(position && { position }) };
    });
    return [...this.found, ...gaps].slice(0, MAX_PROBLEMS);
  }
}

function covers({ seq, through }: AuditProblem, one: number): boolean {
  return seq <= one && one <= through;
}
