import { sizeOf, sizeOfEach } from "../codec/size.ts";
import { compareKeys } from "../keys/compare.ts";
import { KeyTable } from "../keys/key-table.ts";
import { ARRAY_LENGTH_MAX } from "../limits.ts";
import { Cursor, Sorter } from "../spill/sorter.ts";
import type { Workspace } from "../spill/workspace.ts";
import type { Batches, Keeps, KeyedBy } from "../stage.ts";
import { GroupBuilder } from "./group.ts";
import { Batcher, generate, keysOf, valuesOf } from "./operator.ts";

/** A key, and its values from each input. */
export type Groups = [key: unknown, sides: Iterable<unknown>[]];

/** Groups by hashing while everything fits in memory, and by sorting and merging from then on. */
export async function* cogroup(
  inputs: readonly Batches[],
  keyedBy: KeyedBy,
  workspace: Workspace,
  keeps: Keeps = [],
): Batches {
  const lease = workspace.memory.lease();
  const sorters = inputs.map(() => new Sorter(workspace));
  let table: GroupTable | undefined = workspace.sortsKeys ? undefined : new GroupTable(inputs.length);
  for (const [side, input] of inputs.entries()) {
    for await (const batch of input) {
      const [keys, values] = keyedBy === "pair" ? [keysOf(batch), valuesOf(batch)] : [batch, batch];
      if (table === undefined) sorters[side].add(keys, values);
      else {
        if (side > 0 && keeps[0] === "some" && keeps[side] === "none") table.strike(side, keys);
        else lease.add(table.add(side, keys, values));
        if (!lease.mustSpill() && !table.isFull) continue;
        table.moveTo(sorters);
        table = undefined;
        lease.set(0);
      }
    }
    if (!workspace.sortsKeys) sorters[side].spill();
  }
  yield* table?.groups(keeps) ?? mergeSides(sorters, keeps, workspace);
  lease.set(0);
}

/** A value's slot, its owner's number, and its slot in the final order. */
const BYTES_PER_VALUE = 20;
const BYTES_PER_BATCH = 250;

/** Values stay in the batches that they came in: an array for each key would double the work of the collector. */
class GroupTable {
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
    const owners: number[] = [];
    for (let at = 0; at < keys.length; at++) {
      const owner = this.table.find(keys[at]);
      if (owner < 0 || struck[owner] === 1) continue;
      struck[owner] = 1;
      owners.push(owner);
    }
    if (owners.length > 0) this.sides[side].push({ values: owners, owners: Int32Array.from(owners) });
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
      if (sides.length === 2) return [keys[owner], [groupOf(first, owner), groupOf(second, owner)]];
      return [keys[owner], sides.map((side) => groupOf(side, owner))];
    });
  }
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

function groupOf({ values, starts }: Grouped, owner: number): unknown[] {
  const start = starts[owner];
  const length = starts[owner + 1] - start;
  // A literal is made much faster than an array of any length.
  if (length < 2) return length === 0 ? [] : [values[start]];
  const group = new Array<unknown>(length);
  for (let i = 0; i < length; i++) group[i] = values[start + i];
  return group;
}

function* mergeSides(sorters: readonly Sorter[], keeps: Keeps, workspace: Workspace): Generator<Groups[]> {
  const cursors = sorters.map((sorter) => new Cursor(sorter.sorted()));
  const group = new GroupBuilder(workspace);
  const out = new Batcher<Groups>();
  for (;;) {
    let least: unknown[] | undefined;
    for (const { pair } of cursors) {
      if (pair !== undefined && (least === undefined || compareKeys(pair[0], least[0]) < 0)) least = pair;
    }
    if (least === undefined) return yield* out.rest();
    const [key] = least;
    let large = false;
    const sides = cursors.map((cursor) => {
      while (cursor.pair !== undefined && compareKeys(cursor.pair[0], key) === 0)
        group.push(cursor.take()[1]);
      large ||= group.isLarge;
      return group.finish();
    });
    if (keeps.some((rule, side) => rule === (isEmpty(sides[side]) ? "some" : "none"))) continue;
    if (out.push([key, sides]) || large) yield out.take();
  }
}

/** A group that is not an array has spilled, so it is not empty. */
export function isEmpty(group: Iterable<unknown>): boolean {
  return Array.isArray(group) && group.length === 0;
}
