import fc from 'fast-check';

/** Seeded and quick, unless FUZZ_FACTOR multiplies the runs or FUZZ_SEED picks other cases. */
export function fuzz(property: fc.IRawProperty<any>, runs: number) {
  const { FUZZ_FACTOR = 1, FUZZ_SEED = 1 } = process.env;
  return fc.assert(property, { seed: Number(FUZZ_SEED), numRuns: runs * Number(FUZZ_FACTOR) });
}

/** Valid texts with a few characters cut, doubled or replaced. */
export function mutated(valid: fc.Arbitrary<string>, alphabet: string) {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(3),
    fc.string({ unit: fc.constantFrom(...alphabet), maxLength: 3 }),
  );
  return fc.tuple(valid, fc.array(edit, { maxLength: 3 })).map(([text, edits]) =>
    edits.reduce((current, [position, cut, insert]) => {
      const at = position % (current.length + 1);
      return current.slice(0, at) + insert + current.slice(at + cut);
    }, text),
  );
}
