import { mix } from "./hash.ts";
import { Slots } from "./slots.ts";

/** Keys are looked up by position while they are at least one in this many of the integers from 0 to their largest. */
const SPARSENESS_MAX = 10;
/** Room that is never written takes no memory. */
const DIRECT_GROWTH = 3;

/** The 32-bit integers of a `KeyTable`. Ids often lie close together, and then need no hash. */
export class IntegerSlots {
  /** Of no use, except that the compiler cannot drop the reads that add up to it. */
  warmth = 0;
  private readonly keys: unknown[];
  /** For each integer below its length, the key's number plus one, or 0. */
  private direct = new Int32Array(0);
  /** All others. No two have one hash, so a match needs no look at `keys`. */
  private hashed = new Slots();
  private largest = 0;

  /** New keys are added to `keys`. */
  constructor(keys: unknown[]) {
    this.keys = keys;
  }

  /** `key` is the integer as it came, which may be as a bigint or as -0. */
  locate(integer: number, key: unknown, add: boolean): number {
    const { direct } = this;
    if (integer < 0 || integer >= direct.length) return this.probe(integer, key, add);
    if (add && direct[integer] === 0) direct[integer] = this.keys.push(key);
    return direct[integer] - 1;
  }

  /** Returns false, having added none, unless all are such integers. */
  locateAll(batch: readonly unknown[], numbers: Int32Array, add: boolean): boolean {
    if (!copyIntegers(batch, numbers)) return false;
    this.warmth = this.warm(numbers) & 1;
    for (let i = 0; i < batch.length; i++) numbers[i] = this.locate(numbers[i], batch[i], add);
    return true;
  }

  private warm(integers: Int32Array): number {
    const { direct } = this;
    const { cells, mask } = this.hashed;
    let sum = 0;
    for (let i = 0; i < integers.length; i++) {
      const integer = integers[i];
      sum ^= integer >= 0 && integer < direct.length ? direct[integer] : cells[(mix(integer) << 1) & mask];
    }
    return sum;
  }

  private probe(integer: number, key: unknown, add: boolean): number {
    const hash = mix(integer);
    const { cells, mask } = this.hashed;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const index = cells[at + 1] - 1;
      if (index >= 0 && cells[at] === hash) return index;
      if (index >= 0) continue;
      if (!add) return -1;
      const count = this.keys.push(key);
      this.hashed.fill(at, hash, count - 1);
      this.largest = Math.max(this.largest, integer);
      const hasGrown = this.hashed.cells !== cells;
      if (hasGrown && this.largest >= this.direct.length && this.largest < SPARSENESS_MAX * count)
        this.widen();
      return count - 1;
    }
  }

  /** Moves all but the negative ones out of `hashed`. */
  private widen(): void {
    const direct = new Int32Array(Math.ceil((this.largest + 1) * DIRECT_GROWTH));
    direct.set(this.direct);
    const { cells } = this.hashed;
    const rest = new Slots();
    for (let at = 0; at < cells.length; at += 2) {
      if (cells[at + 1] === 0) continue;
      const integer = Number(this.keys[cells[at + 1] - 1]) | 0;
      if (integer >= 0) direct[integer] = cells[at + 1];
      else rest.fill(rest.freeFor(cells[at]), cells[at], cells[at + 1] - 1);
    }
    [this.direct, this.hashed] = [direct, rest];
  }
}

/** Returns false at the first key that is not a 32-bit integer. */
function copyIntegers(keys: readonly unknown[], integers: Int32Array): boolean {
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (typeof key !== "number" || (key | 0) !== key) return false;
    integers[i] = key;
  }
  return true;
}
