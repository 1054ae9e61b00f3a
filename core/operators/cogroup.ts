import { sizeOf } from "../codec/size.ts";
import { compareKeys } from "../keys/compare.ts";
import { KeyTable } from "../keys/key-table.ts";
import { Cursor, Sorter } from "../spill/sorter.ts";
import type { Workspace } from "../spill/workspace.ts";
import type { Batches, KeyedBy } from "../stage.ts";
import { GroupBuilder } from "./group.ts";
import { Batcher, generate, keysOf, valuesOf } from "./operator.ts";

/** A key, and its values from each input. */
export type Groups = [key: unknown, sides: Iterable<unknown>[]];

/** Groups by hashing while everything fits in memory, and by sorting and merging from then on. */
export async function* cogroup(inputs: readonly Batches[], keyedBy: KeyedBy, workspace: Workspace): Batches {
  const lease = workspace.memory.lease();
  const sorters = inputs.map(() => new Sorter(workspace));
  let table: GroupTable | undefined = new GroupTable(inputs.length);
  for (const [side, input] of inputs.entries()) {
    for await (const batch of input) {
      const [keys, values] = keyedBy === "pair" ? [keysOf(batch), valuesOf(batch)] : [batch, batch];
      if (table === undefined) sorters[side].add(keys, values);
      else {
        lease.add(table.add(side, keys, values));
        if (!lease.mustSpill()) continue;
        table.moveTo(sorters);
        table = undefined;
        lease.set(0);
      }
    }
    sorters[side].spill();
  }
  yield* table?.groups() ?? mergeSides(sorters, workspace);
  lease.set(0);
}

/** A value's slot, its owner's, room for both arrays to grow, and its place in the final order. */
const BYTES_PER_VALUE = 24;

/** Values lie in one flat array for each side: an array for each key would double the work of the collector. */
class GroupTable {
  private readonly table = new KeyTable();
  private readonly sides: { values: unknown[]; owners: number[] }[];

  constructor(sides: number) {
    this.sides = Array.from({ length: sides }, () => ({ values: [], owners: [] }));
  }

  /** Returns an estimate of the bytes added. */
  add(side: number, keys: readonly unknown[], batch: readonly unknown[]): number {
    const { table } = this;
    const { values, owners } = this.sides[side];
    const known = table.size;
    for (let i = 0; i < keys.length; i++) {
      owners.push(table.add(keys[i]));
      values.push(batch[i]);
    }
    const keyBytes = KeyTable.BYTES_PER_KEY + sizeOf(keys) / (keys.length || 1);
    return (table.size - known) * keyBytes + sizeOf(batch) + batch.length * BYTES_PER_VALUE;
  }

  moveTo(sorters: readonly Sorter[]): void {
    const { keys } = this.table;
    for (const [side, { values, owners }] of this.sides.entries()) {
      sorters[side].addRun(
        owners.map((owner) => keys[owner]),
        values,
      );
    }
  }

  groups(): Iterable<Groups[]> {
    const { keys } = this.table;
    const lookUps = this.sides.map(({ values, owners }) => indexByOwner(values, owners, keys.length));
    const [first, second] = lookUps;
    return generate(keys.length, (index): Groups => [
      keys[index],
      lookUps.length === 2 ? [first(index), second(index)] : lookUps.map((lookUp) => lookUp(index)),
    ]);
  }
}

/** A counting sort, which keeps each key's values in the order that they came. */
function indexByOwner(values: unknown[], owners: number[], keys: number): (owner: number) => unknown[] {
  const starts = new Int32Array(keys + 2);
  for (let i = 0; i < owners.length; i++) starts[owners[i] + 2]++;
  for (let owner = 2; owner < starts.length; owner++) starts[owner] += starts[owner - 1];
  const order = new Int32Array(owners.length);
  for (let i = 0; i < owners.length; i++) order[starts[owners[i] + 1]++] = i;
  return (owner) => {
    const start = starts[owner];
    const group = new Array<unknown>(starts[owner + 1] - start);
    for (let i = 0; i < group.length; i++) group[i] = values[order[start + i]];
    return group;
  };
}

function* mergeSides(sorters: readonly Sorter[], workspace: Workspace): Generator<Groups[]> {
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
    if (out.push([key, sides]) || large) yield out.take();
  }
}
