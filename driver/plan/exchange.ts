/**
 * A shuffle in one level has a block, and so a request, for each pair of a map task and a reducer. In two levels, a map
 * task writes a block for each group of neighbouring reducers, and a middle stage deals each group to its reducers:
 *
 *     10,000 maps ── 45 groups × 45 pieces of the middle stage ── 10,000 reducers        900,000 blocks, not 100 million
 *
 * Each record gets the reducer that one level would give it, as a tag, so nothing after the exchange can tell.
 */
import { invariant } from "../../core/errors.ts";
import { nameAt } from "../../core/sql/text.ts";
import type { BlocksOutput, Label, Node } from "../../core/stage.ts";
import { type BlockSource, fingerprintOf, type Fragment, meet, readBack, type Stage } from "./fragment.ts";
import { groupSizeOf } from "./levels.ts";
import type { PlanningEnv } from "./planner.ts";

export interface Exchange {
  /** The last level. */
  readonly stage: Stage;
  readonly sourceOf: (reducer: number) => BlockSource;
}

/** Ends a fragment with a shuffle. `bytes` is a guess at what it moves. */
export function exchange(
  { stages, terms }: PlanningEnv,
  input: Fragment,
  output: BlocksOutput,
  label: Label,
  bytes = input.bytes,
): Exchange {
  const { reducers, route } = output;
  const groupSize = groupSizeOf(input.partitions, reducers, bytes, terms);
  if (groupSize === undefined) {
    const stage = stages.close(input, output, label);
    return { stage, sourceOf: (reducer) => ({ stage, reducer }) };
  }
  const groups = Math.ceil(reducers / groupSize);
  const first = stages.close(input, { ...output, reducers: groups, tags: { reducers, groupSize } }, label);
  const own = { ...label, name: "two-level exchange" };
  const grouped: Fragment = {
    ...readBack(first, "shuffle", own),
    partitions: groups,
    fingerprint: fingerprintOf(input.fingerprint, first.output),
    options: { memory: input.options.memory },
    slice: (partition) => ({ kind: "blocks", partition, blocks: { stage: first, reducer: partition } }),
  };
  const isTable = route.kind === "table";
  const stage = stages.close(
    isTable ? asTable(grouped, input.node, own) : grouped,
    {
      kind: "blocks",
      role: "shuffle",
      reducers,
      route: isTable ? { kind: "table", by: "tag", groupSize } : { kind: "tag" },
    },
    own,
  );
  return { stage, sourceOf: (reducer) => ({ stage, partition: Math.floor(reducer / groupSize), reducer }) };
}

/** A query that passes on the rows of `sender`, each with its tag as one more column. */
function asTable(grouped: Fragment, sender: Node, label: Label): Fragment {
  invariant(sender.kind === "sql", "a table comes from a query");
  const types = [...sender.columns.map(({ type }) => type), "INTEGER"];
  const columns = types.map((type, at) => ({ name: nameAt(at), type }));
  return meet(
    { kind: "sql", query: [0], tables: [columns], columns, steps: [] },
    [{ ...grouped, node: { kind: "tableBlocks", role: "shuffle", label } }],
    label,
    { partitions: grouped.partitions },
    (partition) => [[0, partition]],
  );
}
