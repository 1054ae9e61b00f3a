import { compareKeys } from "./compare.ts";
import { hashKey } from "./hash.ts";
import { IntegerSlots } from "./integer-slots.ts";
import { Slots } from "./slots.ts";
import { StringSlots } from "./string-slots.ts";

/**
 * Numbers distinct keys 0, 1, 2… in the order that they come, comparing by value. Callers keep what goes
 * with each key in arrays of their own. Unlike a `Map` it takes objects as keys, and over 16 million of them.
 */
export class KeyTable {
  /** What a key costs here, apart from its own size. */
  static readonly BYTES_PER_KEY = 56;

  readonly keys: unknown[] = [];
  private readonly integers = new IntegerSlots(this.keys);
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
    return this.locateAll(batch, true);
  }

  findAll(batch: readonly unknown[]): Int32Array {
    return this.locateAll(batch, false);
  }

  private locateAll(batch: readonly unknown[], add: boolean): Int32Array {
    const numbers = new Int32Array(batch.length);
    if (this.integers.locateAll(batch, numbers, add) || this.strings.locateAll(batch, numbers, add))
      return numbers;
    for (let i = 0; i < batch.length; i++) numbers[i] = this.locate(batch[i], add);
    return numbers;
  }

  private locate(key: unknown, add: boolean): number {
    if (typeof key === "string") return this.strings.locate(key, add);
    const number = typeof key === "bigint" ? Number(key) : key;
    if (typeof number === "number" && (number | 0) === number)
      return this.integers.locate(number | 0, key, add);
    const hash = hashKey(key);
    const { cells, mask } = this.others;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const index = cells[at + 1] - 1;
      if (index >= 0 && cells[at] === hash && compareKeys(this.keys[index], key) === 0) return index;
      if (index >= 0) continue;
      if (!add) return -1;
      this.others.fill(at, hash, this.keys.length);
      return this.keys.push(key) - 1;
    }
  }
}
