/** Plans a union of unions as one step, since a loop of `all = all.union(next)` would otherwise nest without end. */
import type { Label } from "../../core/stage.ts";
import { bounded, type Fragment, meet, sideBySide, writtenOf } from "./fragment.ts";
import type { Partitioning, Placed } from "./partitioning.ts";
import type { Plan } from "./plan.ts";
import type { Planner } from "./planner.ts";

interface Members {
  readonly fragments: readonly Fragment[];
  /** Set if they all have it. They are then read side by side, and otherwise one after another. */
  readonly partitioning?: Partitioning;
  readonly written: Placed;
}

export async function planUnion(planner: Planner, inputs: readonly Plan[], label: Label): Promise<Fragment> {
  return unite(await membersOf(planner, inputs, label), label);
}

async function membersOf(planner: Planner, inputs: readonly Plan[], label: Label): Promise<Members> {
  // Waiting first keeps a long chain off the call stack.
  await Promise.resolve();
  const sides: Members[] = [];
  for (const input of inputs) {
    if (input.kind === "union" && !planner.env.persisted.has(input)) {
      sides.push(await membersOf(planner, input.inputs, label));
    } else {
      const fragment = await planner.fragmentOf(input);
      sides.push({
        fragments: [fragment],
        partitioning: fragment.partitioning,
        written: writtenOf(fragment),
      });
    }
  }
  const isAlike = sides.every(({ partitioning }) => partitioning?.id === sides[0].partitioning?.id);
  const lists = sides.map((side) =>
    !isAlike && side.partitioning && side.fragments.length > 1 ? [unite(side, label)] : side.fragments,
  );
  const fragments = ([] as Fragment[]).concat(...lists);
  bounded(fragments.length, label);
  const [{ written: first }] = sides;
  const written =
    first.partitioning && sides.every((side) => side.written.partitioning?.id === first.partitioning?.id)
      ? first
      : { partitions: sides.reduce((sum, side) => sum + side.written.partitions, 0) };
  return { fragments, partitioning: isAlike ? sides[0].partitioning : undefined, written };
}

export function unite({ fragments, partitioning, written }: Members, label: Label): Fragment {
  const isElastic = fragments.every((fragment) => fragment.isElastic);
  if (partitioning) {
    const shape = { partitions: partitioning.count, partitioning, written, isElastic };
    return meet({ kind: "concat" }, fragments, label, shape, sideBySide(fragments));
  }
  const starts = [0];
  for (const { partitions } of fragments) starts.push(starts[starts.length - 1] + partitions);
  const shape = { partitions: bounded(starts[fragments.length], label), written, isElastic };
  return meet({ kind: "concat" }, fragments, label, shape, (partition) => {
    const input = starts.findLastIndex((start) => start <= partition);
    return [[input, partition - starts[input]]];
  });
}
