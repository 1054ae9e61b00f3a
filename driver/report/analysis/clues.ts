/** What the plan and the tasks' results tell of a stage, beyond the figures in its report. */
import type { Closure } from "../../../core/code/closure.ts";
import type { HeavyKey, TaskResult } from "../../../core/messages.ts";
import { type FileSplit, inputsOf, type Label, type Node, type Slice } from "../../../core/stage.ts";
import { nodesOf } from "../../../core/task/captures.ts";
import type { Piece } from "../../adapt/piece.ts";
import { blockSourcesOf, type BlockSource, type Stage } from "../../plan/fragment.ts";

const PACKED_FILE = /\.(gz|gzip|zst)$/i;
/** Code that boils a group down to a number, and code that needs the values themselves. */
const REDUCES = /\.reduce\(|\.length\b|\+=|\+\+|Math\.(max|min)\(/;
const KEEPS_VALUES =
  /[sS]ort|\.(slice|at|join|push|concat|filter|add|set)\(|\b(Set|Map)\b|\w\[(?![01]\])|\breturn \[\.\.\./;

export class Clues {
  /** The same for two stages that shuffle the same records by key, and combine none. */
  readonly shuffled: string | undefined;
  /** A `groupByKey` whose next step only boils each group down. */
  readonly grouping: Label | undefined;
  /** The `map` that made fanwise forget how the records were placed, as long as none has changed its place. */
  forgetter: Label | undefined;
  /** The largest compressed file that a task read. */
  packedFile: { readonly name: string; readonly size: number } | undefined;
  /** Among the pairs that it shuffled, by their hash. */
  readonly keys = new Map<number, HeavyKey>();
  /** Its tasks could have handed work back. */
  canStop = false;
  readonly maxTasks: number;
  private readonly counted = new WeakSet<Piece>();

  constructor(stage: Stage) {
    const { fragment, output, maxTasks } = stage;
    const isByKey =
      output.kind === "blocks" &&
      (output.route.kind === "hash" || output.route.kind === "custom") &&
      output.route.keyedBy === "pair";
    this.maxTasks = maxTasks;
    this.shuffled = isByKey && !output.combine ? fragment.fingerprint : undefined;
    this.grouping = reducedGroupingIn(fragment.node);
    this.forgetter =
      isByKey && output.reducers === stage.partitions && !output.tags ? forgetterIn(stage) : undefined;
  }

  launched(piece: Piece, slices: readonly Slice<BlockSource>[]): void {
    this.canStop ||= piece.canStop === true;
    for (const { url, name = url, size } of slices.flatMap(splitsOf))
      if (size > (this.packedFile?.size ?? 0) && PACKED_FILE.test(name)) this.packedFile = { name, size };
  }

  accepted(piece: Piece, { blocks = [], fan = 1, heavyKeys = [] }: TaskResult): void {
    const isOwn = (reducer: number): boolean =>
      reducer >= piece.first * fan && reducer < (piece.last + 1) * fan;
    if (this.forgetter && !blocks.every(({ reducer }) => isOwn(reducer))) this.forgetter = undefined;
    if (this.counted.has(piece)) return;
    this.counted.add(piece);
    for (const key of heavyKeys)
      this.keys.set(key.hash, { ...key, records: key.records + (this.keys.get(key.hash)?.records ?? 0) });
  }
}

function splitsOf(slice: Slice<BlockSource>): readonly FileSplit[] {
  if (slice.kind === "branches") return slice.branches.flatMap((branch) => splitsOf(branch.slice));
  return slice.kind === "files" ? slice.splits : [];
}

function reducedGroupingIn(root: Node): Label | undefined {
  return nodesOf(root).flatMap((node) => {
    const label = inputsOf(node)[0]?.label;
    if (node.kind !== "map" || node.label === label || !["groupByKey", "groupBy"].includes(label.name))
      return [];
    const source = sourceOf(node.fn);
    return REDUCES.test(source) && !KEEPS_VALUES.test(source) ? label : [];
  })[0];
}

/** Of the user's callback, and the helpers that it calls. */
function sourceOf(closure: Closure): string {
  if (closure.kind === "builtin") return closure.args.map(sourceOf).join("\n");
  if (closure.kind === "literal") return "";
  return closure.cells.map((cell) => (cell.kind === "function" ? cell.source : "")).join("\n");
}

/** Only where the stage reads records that were placed by key before. */
function forgetterIn({ fragment, partitions }: Stage): Label | undefined {
  const nodes = nodesOf(fragment.node);
  const readsPlaced =
    partitions > 1 && (blockSourcesOf(fragment.slice(0)).length > 0 || nodes[0].label.name === "objectFile");
  return readsPlaced ? nodes.find(({ label }) => ["map", "flatMap"].includes(label.name))?.label : undefined;
}
