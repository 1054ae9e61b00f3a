/** Gives numbers from 0 up to, but not including, 1. */
export type Random = () => number;

/** Marsaglia's 32-bit xorshift: the same numbers on every machine. The seed may not be 0. */
export function seededRandom(seed: number): Random {
  let state = seed | 0;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** Draws ranks below `count`, each with a chance in proportion to 1 / (rank + 2), much as words are used. */
export function zipfRanks(count: number, random: Random): () => number {
  // Each rank fills its share of a table, so that a draw is one look-up. The rarest gets about three slots.
  const slots = new Uint32Array(count * 32);
  const weights = Array.from({ length: count }, (_, rank) => 1 / (rank + 2));
  const slotsPerWeight = slots.length / weights.reduce((a, b) => a + b);
  let start = 0;
  for (const [rank, weight] of weights.entries()) {
    const end = start + weight * slotsPerWeight;
    slots.fill(rank, Math.round(start), Math.round(end));
    start = end;
  }
  return () => slots[Math.floor(random() * slots.length)];
}
