import { Sorter } from "../spill/sorter.ts";
import type { Workspace } from "../spill/workspace.ts";
import type { Batches } from "../stage.ts";
import { keysOf, valuesOf } from "./operator.ts";

export async function* sort(
  input: Batches,
  descending: boolean,
  workspace: Workspace,
  dropsKeys = false,
): Batches {
  const sorter = new Sorter(workspace, descending);
  for await (const batch of input) sorter.add(keysOf(batch), valuesOf(batch));
  yield* dropsKeys ? sorter.sortedValues() : sorter.sorted();
}
