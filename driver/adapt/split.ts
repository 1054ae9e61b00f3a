/** The two ways to split a partition that needs equal keys together: by one side of a join, and by key. */
import { invariant } from "../../core/errors.ts";
import { inputsOf, type Node, type Slice } from "../../core/stage.ts";
import { nodesOf } from "../../core/task/captures.ts";
import { isTable, isWhole } from "../../core/task/units.ts";
import type { BlockSource } from "../plan/fragment.ts";
import { builtinOf, leavesTraces } from "./traits.ts";

type Source = Slice<BlockSource>;
export type BlocksSlice = Source & { readonly kind: "blocks" };

/** `take` must see the records in the order that `collect` does. Each piece then gives its first few. */
function isPerRecord(node: Node): boolean {
  return "input" in node && (!isWhole(node) || builtinOf(node) === "limit");
}

/**
 * The inputs of a join that may be dealt out, with all its other inputs going to every piece. One whose missing
 * keys matter cannot be: the right side of a left outer join, say. With `isJoined`, blocks that need no join count too.
 */
export function dealtSidesOf(top: Node, slice: Source, isJoined = false): BlocksSlice[] {
  let [node, above] = [top, ""];
  while ("input" in node && isPerRecord(node)) [node, above] = [node.input, builtinOf(node)];
  if (slice.kind === "blocks") return isJoined && node.kind === "blocks" ? [slice] : [];
  if (slice.kind !== "branches") return [];
  if (node.kind === "concat" && slice.branches.length === 1)
    return dealtSidesOf(node.inputs[slice.branches[0].input], slice.branches[0].slice, isJoined);
  if (node.kind === "sql") {
    const { inputs, streams } = node;
    const own = slice.branches.filter(({ input }) => input === streams);
    const isSafe = own.length === 1 && inputs.every((input, at) => at === streams || isTable(input));
    return isSafe ? dealtSidesOf(inputs[own[0].input], own[0].slice) : [];
  }
  if (node.kind === "lookupJoin") return dealtSidesOf(node.inputs[0], slice.branches[0].slice, isJoined);
  if (node.kind !== "cogroup" || (above !== "joined" && above !== "leftValues")) return [];
  const { inputs, keeps } = node;
  return slice.branches.flatMap(({ input, slice: own }) =>
    keeps?.[input] === "some" && isRepeatable(inputs[1 - input])
      ? dealtSidesOf(inputs[input], own, true)
      : [],
  );
}

/** Every piece must see the same records, and a `map` may be random. */
export function isRepeatable(root: Node): boolean {
  return (
    nodesOf(root).every(({ kind }) => ["blocks", "files", "combine"].includes(kind)) && !leavesTraces(root)
  );
}

/** `count` pieces, each with an equal stretch of `side`. The last is open, in case `side` is computed again. */
export function dealOut(slice: Source, side: BlocksSlice, records: number, count: number): Source[] {
  const cut = (index: number): number => Math.floor((records * index) / count);
  return Array.from({ length: count }, (_, at) => {
    const stretch = { from: cut(at), to: at + 1 < count ? cut(at + 1) : undefined };
    return withLeaves(slice, (leaf) => (leaf === side ? { ...leaf, stretch } : leaf));
  });
}

/** Whether it reads only shuffles, and what it makes of one key does not depend on any other. */
export function isByKey(node: Node): boolean {
  if (node.kind === "blocks") return node.role === "shuffle";
  const isLocal = ["combine", "cogroup", "concat"].includes(node.kind) || isPerRecord(node);
  return isLocal && inputsOf(node).every(isByKey);
}

/** One piece for each run of neighbouring buckets that holds about `bytesMax`. */
export function sieveOut(slice: Source, buckets: readonly number[], bytesMax: number): Source[] {
  const total = buckets.reduce((a, b) => a + b, 0);
  const share = total / Math.ceil(total / bytesMax);
  const starts = [0];
  let held = 0;
  for (const [at, bytes] of buckets.entries()) {
    if (held > 0 && bytes > 0 && held + bytes / 2 > share) {
      starts.push(at);
      held = 0;
    }
    held += bytes;
  }
  const fan = buckets.length;
  return starts.map((start, at) =>
    withLeaves(slice, (leaf) => {
      const { stage, reducer } = leaf.blocks;
      const { output } = stage;
      invariant(output.kind === "blocks" && output.route.kind === "hash", "only a hash has buckets");
      const [from, to] = [start, starts[at + 1] ?? fan].map((bucket) => reducer * fan + bucket);
      return { ...leaf, sieve: { keyedBy: output.route.keyedBy, buckets: output.reducers * fan, from, to } };
    }),
  );
}

export function withLeaves(slice: Source, edit: (leaf: BlocksSlice) => Source): Source {
  if (slice.kind !== "branches") return slice.kind === "blocks" ? edit(slice) : slice;
  const branches = slice.branches.map(({ input, slice: own }) => ({ input, slice: withLeaves(own, edit) }));
  return { ...slice, branches };
}
