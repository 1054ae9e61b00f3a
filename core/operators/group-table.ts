import { sizeOf, sizeOfEach } from "../codec/size.ts";
import { KeyTable } from "../keys/key-table.ts";
import { ARRAY_LENGTH_MAX } from "../limits.ts";
import type { Sorter } from "../spill/sorter.ts";
import type { Keeps } from "../stage.ts";
import { generate } from "./operator.ts";

/** A key, and its values from each input. */
export type Groups = [key: unknown, sides: Iterable<unknown>[]];

/** A value's slot, its owner's number, and its slot in the final order. */
const BYTES_PER_VALUE = 20;
const BYTES_PER_BATCH = 250;
/** The values of this many keys are fetched from memory at once, and of those no more than this many. */
const KEYS_WARMED = 128;
const VALUES_WARMED_MAX = 1024;

/** Values stay in the batches that they came in: an array for each key would double the work of the collector. */
export class GroupTable {
  /** Of no use, except that the compiler cannot drop the reads that add up to it. */
  warmth = 0;
  private readonly table = new KeyTable();
  private readonly sides: Owned[][];
  private readonly struck: Uint8Array[] = [];
  private values = 0;

  constructor(sides: number) {
    this.sides = Array.from({ length: sides }, () => []);
  }

  get isFull(): boolean {
    return this.values > ARRAY_LENGTH_MAX;
  }

  /** Returns an estimate of the bytes added. */
  add(side: number, keys: readonly unknown[], values: readonly unknown[]): number {
    const { table } = this;
    const known = table.size;
    this.sides[side].push({ values, owners: table.addAll(keys) });
    this.values += values.length;
    const keyBytes = KeyTable.BYTES_PER_KEY + sizeOf(keys) / (keys.length || 1);
    return (
      (table.size - known) * keyBytes + sizeOfEach(values) + values.length * BYTES_PER_VALUE + BYTES_PER_BATCH
    );
  }

  /** For a side that only rules keys out. It gets one stand-in value for each key that it shares with the first. */
  strike(side: number, keys: readonly unknown[]): void {
    const struck = (this.struck[side] ??= new Uint8Array(this.table.size));
    const owners = firstMentions(this.table.findAll(keys), struck);
    if (owners.length > 0) this.sides[side].push({ values: new Array(owners.length), owners });
  }

  moveTo(sorters: readonly Sorter[]): void {
    const { keys } = this.table;
    for (const [side, batches] of this.sides.entries()) {
      const { values, starts } = byOwner(batches.splice(0), keys.length);
      const owners = new Array<unknown>(values.length);
      for (let owner = 0; owner < keys.length; owner++) {
        for (let at = starts[owner]; at < starts[owner + 1]; at++) owners[at] = keys[owner];
      }
      sorters[side].addRun(owners, values);
    }
  }

  groups(keeps: Keeps): Iterable<Groups[]> {
    const { keys } = this.table;
    const sides = this.sides.map((batches) => byOwner(batches.splice(0), keys.length));
    const [first, second] = sides;
    const kept = keptOwners(sides, keeps, keys.length);
    return generate(kept.length, (at): Groups => {
      const owner = kept[at];
      if (at % KEYS_WARMED === 0) {
        const last = kept[Math.min(at + KEYS_WARMED, kept.length) - 1];
        for (const side of sides) this.warmth ^= warm(side, owner, last);
      }
      if (sides.length === 2) return [keys[owner], [groupOf(first, owner), groupOf(second, owner)]];
      return [keys[owner], sides.map((side) => groupOf(side, owner))];
    });
  }
}

/** Those of `owners` that exist and are not yet marked in `seen`, as they are from then on. */
function firstMentions(owners: Int32Array, seen: Uint8Array): Int32Array {
  let count = 0;
  for (let at = 0; at < owners.length; at++) {
    const owner = owners[at];
    if (owner < 0 || seen[owner] === 1) continue;
    seen[owner] = 1;
    owners[count++] = owner;
  }
  return owners.slice(0, count);
}

function keptOwners(sides: readonly Grouped[], keeps: Keeps, keys: number): Int32Array {
  let owners = new Int32Array(keys);
  for (let owner = 0; owner < keys; owner++) owners[owner] = owner;
  for (const [side, rule] of keeps.entries()) {
    if (rule === "any") continue;
    const { starts } = sides[side];
    const mustHave = rule === "some";
    let count = 0;
    for (let at = 0; at < owners.length; at++) {
      const owner = owners[at];
      if (starts[owner] < starts[owner + 1] === mustHave) owners[count++] = owner;
    }
    owners = owners.subarray(0, count);
  }
  return owners;
}

/** One batch of values, with the number of each one's key. */
interface Owned {
  readonly values: readonly unknown[];
  readonly owners: Int32Array;
}

/** The values of key `k` lie from `starts[k]` up to `starts[k + 1]`. */
interface Grouped {
  readonly values: unknown[];
  readonly starts: Int32Array;
}

/** A counting sort, which keeps each key's values in the order that they came. */
function byOwner(batches: readonly Owned[], keys: number): Grouped {
  const starts = new Int32Array(keys + 2);
  for (const { owners } of batches) countOwners(owners, starts);
  for (let owner = 2; owner < starts.length; owner++) starts[owner] += starts[owner - 1];
  const values = new Array<unknown>(starts[keys + 1]);
  for (const batch of batches) place(batch, starts, values);
  return { values, starts };
}

function countOwners(owners: Int32Array, starts: Int32Array): void {
  for (let i = 0; i < owners.length; i++) starts[owners[i] + 2]++;
}

function place({ values, owners }: Owned, starts: Int32Array, into: unknown[]): void {
  for (let i = 0; i < owners.length; i++) into[starts[owners[i] + 1]++] = values[i];
}

/** Values lie in the order that they came. In this short loop the processor waits for many of them at once. */
function warm({ values, starts }: Grouped, first: number, last: number): number {
  const end = Math.min(starts[last + 1], starts[first] + VALUES_WARMED_MAX);
  let sum = 0;
  for (let at = starts[first]; at < end; at++) {
    const value = values[at];
    if (typeof value === "string" && value !== "") sum ^= value.charCodeAt(value.length - 1);
  }
  return sum & 1;
}

function groupOf({ values, starts }: Grouped, owner: number): unknown[] {
  const start = starts[owner];
  const length = starts[owner + 1] - start;
  // A literal is made much faster than an array of any length.
  if (length < 2) return length === 0 ? [] : [values[start]];
  const group = new Array<unknown>(length);
  for (let i = 0; i < length; i++) group[i] = values[start + i];
  return group;
}
