/** Below this many entries, V8's own sort is faster than four passes of counting. */
const RADIX_ENTRIES_MIN = 256;

/** Entries of two 32-bit halves: a position, then the bits to sort it by. */
export class Entries {
  readonly halves: Uint32Array;
  private readonly spare: Uint32Array;
  private readonly starts = new Int32Array(257);

  constructor(count: number) {
    this.halves = new Uint32Array(2 * count);
    this.spare = new Uint32Array(2 * count);
  }

  /** Positions must ascend to begin with, and still do wherever the bits are equal. */
  sort(start: number, end: number): void {
    if (end - start < RADIX_ENTRIES_MIN)
      return void new BigUint64Array(this.halves.buffer, 8 * start, end - start).sort();
    const [here, there] = [this.halves, this.spare].map((entries) => entries.subarray(2 * start, 2 * end));
    for (let shift = 0; shift < 32; shift += 16) {
      this.deal(here, there, shift);
      this.deal(there, here, shift + 8);
    }
  }

  /** A counting sort by one byte. */
  private deal(from: Uint32Array, to: Uint32Array, shift: number): void {
    const starts = this.starts.fill(0);
    for (let i = 1; i < from.length; i += 2) starts[((from[i] >>> shift) & 255) + 1] += 2;
    for (let byte = 1; byte < 256; byte++) starts[byte] += starts[byte - 1];
    for (let i = 0; i < from.length; i += 2) {
      const byte = (from[i + 1] >>> shift) & 255;
      to[starts[byte]] = from[i];
      to[starts[byte] + 1] = from[i + 1];
      starts[byte] += 2;
    }
  }
}
