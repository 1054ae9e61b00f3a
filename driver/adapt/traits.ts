/** What may be done to a stage's tasks without changing its answer. */
import type { Captured } from "../../core/code/closure.ts";
import type { Node, Operator } from "../../core/stage.ts";
import { capturesOf, closuresOf, counts, nodesOf } from "../../core/task/captures.ts";
import type { Stage } from "../plan/fragment.ts";

export interface Traits {
  /** Its callbacks act on the world. No more tasks run at once than it has partitions, and none runs twice at once. */
  readonly hasEffects: boolean;
  /** Its time need not follow its bytes, and cannot be handed back from within a partition. */
  readonly isOpaque: boolean;
  /** Whether its output may be written in parts: never, only to stay within the time limit, or at will. */
  readonly parts: "never" | "ifNeeded" | "freely";
  readonly canMerge: boolean;
}

const EFFECTS = ["mapAsync", "foreach", "foreachPartition"];

export function traitsOf(stage: Stage): Traits {
  const { fragment, output } = stage;
  const names = nodesOf(fragment.node).map(builtinOf);
  const hasEffects = names.some((name) => EFFECTS.includes(name));
  const parts = partsOf(stage);
  // A saved partitioner needs a file for each partition.
  const savesPlacement = output.kind === "files" && output.format === "objects" && fragment.partitioning;
  return {
    hasEffects,
    isOpaque: hasEffects || names.includes("mapPartitions"),
    parts,
    canMerge: parts === "freely" && !!fragment.isElastic && !savesPlacement,
  };
}

function partsOf({ fragment, output, marks }: Stage): Traits["parts"] {
  switch (output.kind) {
    case "result":
      return "freely";
    case "tableFiles":
      if (output.isBucketed || output.sortBy.length > 0) return "never";
      return fragment.isCounted ? "ifNeeded" : "freely";
    case "files":
      return fragment.isCounted ? "ifNeeded" : "freely";
    case "blocks": {
      if (typeof output.combine === "object" && output.combine.isZeroFelt) return "never";
      const isByPosition = output.route.kind === "roundRobin" && (output.tags ?? output).reducers > 1;
      return isByPosition && marks.isObserved ? "ifNeeded" : "freely";
    }
  }
}

/** The name of the built-in that the node calls, or "". */
export function builtinOf(node: Node | Operator): string {
  return "fn" in node && node.fn.kind === "builtin" ? node.fn.name : "";
}

/** Whether running it once more would show: in an accumulator, or in the world. */
export function leavesTrace(node: Node | Operator): boolean {
  return EFFECTS.includes(builtinOf(node)) || closuresOf(node).some(counts);
}

export function leavesTraces(root: Node): boolean {
  return nodesOf(root).some(leavesTrace);
}

/** The usual ways in which a callback gives something else, or does something, each time. */
const VARYING = /random|uuid|\bDate\.now\b|\bnew Date\(\)|writeFile/i;

/** Whether running it once more would show, as far as its source tells. */
export function mayVary(root: Node): boolean {
  const varies = ({ cells }: Captured): boolean =>
    cells.some((cell) => cell.kind === "function" && VARYING.test(cell.source));
  return leavesTraces(root) || capturesOf(root, { kind: "result" }).some(varies);
}
