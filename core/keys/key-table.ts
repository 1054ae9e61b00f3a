import { compareKeys } from "./compare.ts";
import { hashKey, hashString, mix } from "./hash.ts";

const SLOTS_AT_FIRST = 64;
/** From this length V8 makes a substring a view of its parent. */
const SLICED_LENGTH_MIN = 13;

/** Open addressing over pairs of integers: a word to match, then a key's number plus one, or 0 if free. */
class Slots {
  cells = new Int32Array(SLOTS_AT_FIRST * 2);
  mask = SLOTS_AT_FIRST * 2 - 2;
  private used = 0;
  private readonly hashOf: (word: number) => number;

  constructor(hashOf: (word: number) => number) {
    this.hashOf = hashOf;
  }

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
      let at = (this.hashOf(old[from]) << 1) & mask;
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
  static readonly BYTES_PER_KEY = 40;

  readonly keys: unknown[] = [];
  /** A 32-bit integer is its own word, so a match needs no look at `keys`. */
  private readonly integers = new Slots(mix);
  private readonly others = new Slots((hash) => hash);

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

  private locate(key: unknown, add: boolean): number {
    if (typeof key === "string") return this.locateString(key, add);
    const number = typeof key === "bigint" ? Number(key) : key;
    if (typeof number === "number" && (number | 0) === number)
      return this.locateInteger(number | 0, key, add);
    const hash = hashKey(key);
    const { cells, mask } = this.others;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const index = cells[at + 1] - 1;
      if (index < 0) return add ? this.insert(this.others, at, hash, key) : -1;
      if (cells[at] === hash && compareKeys(this.keys[index], key) === 0) return index;
    }
  }

  private locateString(key: string, add: boolean): number {
    const hash = hashString(key);
    const { cells, mask } = this.others;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const index = cells[at + 1] - 1;
      if (index < 0) return add ? this.insert(this.others, at, hash, detach(key)) : -1;
      if (cells[at] === hash && this.keys[index] === key) return index;
    }
  }

  private locateInteger(word: number, key: unknown, add: boolean): number {
    const { cells, mask } = this.integers;
    for (let at = (mix(word) << 1) & mask; ; at = (at + 2) & mask) {
      const index = cells[at + 1] - 1;
      if (index < 0) return add ? this.insert(this.integers, at, word, key) : -1;
      if (cells[at] === word) return index;
    }
  }

  private insert(slots: Slots, at: number, word: number, key: unknown): number {
    const index = this.keys.push(key) - 1;
    slots.fill(at, word, index);
    return index;
  }
}

/** A copy, so that a word does not keep alive the whole chunk of the file that it was cut from. */
function detach(text: string): string {
  return text.length < SLICED_LENGTH_MIN ? text : [text[0], text.slice(1)].join("");
}
