import { compareKeys } from "./compare.ts";
import { hashKey, mix } from "./hash.ts";
import { StringSlots } from "./string-slots.ts";

const SLOTS_AT_FIRST = 64;

/** Open addressing over pairs of integers: a word to match, then a key's number plus one, or 0 if free. */
class Slots {
  cells = new Int32Array(SLOTS_AT_FIRST * 2);
  mask = SLOTS_AT_FIRST * 2 - 2;
  private used = 0;

  fill(at: number, word: number, index: number): void {
    this.cells[at] = word;
    this.cells[at + 1] = index + 1;
    if (++this.used * 4 > this.cells.length) this.grow();
  }

  private grow(): void {
    const old = this.cells;
    const cells = (this.cells = new Int32Array(old.length * 2));
    const mask = (this.mask = cells.length - 2);
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = (old[from] << 1) & mask;
      while (cells[at + 1] !== 0) at = (at + 2) & mask;
      cells[at] = old[from];
      cells[at + 1] = old[from + 1];
    }
  }
}

/**
 * Numbers distinct keys 0, 1, 2… in the order that they come, comparing by value. Callers keep what goes
 * with each key in arrays of their own. Unlike a `Map` it takes objects as keys, and over 16 million of them.
 */
export class KeyTable {
  /** What a key costs here, apart from its own size. */
  static readonly BYTES_PER_KEY = 56;

  readonly keys: unknown[] = [];
  /** Of no use, except that the compiler cannot drop the reads that add up to it. */
  warmth = 0;
  /** No two 32-bit integers have one hash, so a match here needs no look at `keys`. */
  private readonly integers = new Slots();
  private readonly strings = new StringSlots(this.keys);
  private readonly others = new Slots();

  get size(): number {
    return this.keys.length;
  }

  /** The key's number. A new key gets the next one, which is the `size` before the call. */
  add(key: unknown): number {
    return this.locate(key, true);
  }

  /** The key's number, or -1. */
  find(key: unknown): number {
    return this.locate(key, false);
  }

  /**
   * As `add` for each key, and about twice as fast in a large table. A look-up mostly waits for memory, so a short
   * loop first asks for all the slots, and the processor fetches many at once.
   */
  addAll(batch: readonly unknown[]): Int32Array {
    const numbers = new Int32Array(batch.length);
    if (hashIntegers(batch, numbers)) {
      this.warmIntegers(numbers);
      for (let i = 0; i < batch.length; i++) numbers[i] = this.locateInteger(numbers[i], batch[i], true);
    } else if (!this.strings.addAll(batch, numbers)) {
      for (let i = 0; i < batch.length; i++) numbers[i] = this.locate(batch[i], true);
    }
    return numbers;
  }

  private warmIntegers(hashes: Int32Array): void {
    const { cells, mask } = this.integers;
    let sum = 0;
    for (let i = 0; i < hashes.length; i++) sum ^= cells[(hashes[i] << 1) & mask];
    this.warmth = sum & 1;
  }

  private locate(key: unknown, add: boolean): number {
    if (typeof key === "string") return this.strings.locate(key, add);
    const number = typeof key === "bigint" ? Number(key) : key;
    if (typeof number === "number" && (number | 0) === number)
      return this.locateInteger(mix(number | 0), key, add);
    const hash = hashKey(key);
    const { cells, mask } = this.others;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const index = cells[at + 1] - 1;
      if (index < 0) return add ? this.insert(this.others, at, hash, key) : -1;
      if (cells[at] === hash && compareKeys(this.keys[index], key) === 0) return index;
    }
  }

  private locateInteger(hash: number, key: unknown, add: boolean): number {
    const { cells, mask } = this.integers;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const index = cells[at + 1] - 1;
      if (index < 0) return add ? this.insert(this.integers, at, hash, key) : -1;
      if (cells[at] === hash) return index;
    }
  }

  private insert(slots: Slots, at: number, word: number, key: unknown): number {
    const index = this.keys.push(key) - 1;
    slots.fill(at, word, index);
    return index;
  }
}

/** Returns false at the first key that is not a 32-bit integer. */
function hashIntegers(keys: readonly unknown[], hashes: Int32Array): boolean {
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (typeof key !== "number" || (key | 0) !== key) return false;
    hashes[i] = mix(key | 0);
  }
  return true;
}
