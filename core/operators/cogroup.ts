import { compareKeys } from "../keys/compare.ts";
import { Cursor, Sorter } from "../spill/sorter.ts";
import type { Workspace } from "../spill/workspace.ts";
import type { Batches, Keeps, KeyedBy } from "../stage.ts";
import { GroupBuilder } from "./group.ts";
import { type Groups, GroupTable } from "./group-table.ts";
import { Batcher, keysOf, valuesOf } from "./operator.ts";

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
