/**
 * Where a task's input can be cut. It is a row of units: each file split, range, list of values or list of blocks
 * whose records reach the output one by one, and as one whole each part of the stage that needs all of its input.
 */
import type { Junction, Node, Slice } from "../stage.ts";
import { closuresOf, counts, nodesOf } from "./captures.ts";

export interface Unit<Blocks> {
  readonly node: Node;
  /** For files, it has only the unit's own split. */
  readonly slice: Slice<Blocks>;
  /** It can be cut at a record. */
  readonly isDivisible: boolean;
}

/** Whether the junction may as well be given one part of this input after another. */
export function streams(junction: Junction, input: number): boolean {
  if (junction.kind === "sql") return junction.streams === input;
  return junction.kind === "concat" || (junction.kind === "lookupJoin" && input === 0);
}

/** Whether the node, with all below it, is one unit that cannot be cut. */
export function isWhole(node: Node): boolean {
  if (node.kind === "sql" && node.isOrderly) return false;
  if ("inputs" in node) return !node.inputs.some((_, input) => streams(node, input));
  if (node.kind === "partition") return !node.inParts;
  return !["map", "filter", "flatMap", "values", "range", "files", "blocks"].includes(node.kind);
}

/** Whether a query reads it with no records in between. */
export function isTable({ kind }: Node): boolean {
  return kind === "table" || kind === "tableBlocks" || kind === "series";
}

/** The callbacks with which joins and the like are composed. */
const OWN_STEPS = ["joined", "onlyGroup", "leftValues", "withValue", "key"];

/**
 * Whether it groups or sorts blocks, and would give the same records in the same order if it ran again in memory.
 * Its output can then be cut, at the price of that.
 */
export function isReplayable(root: Node): boolean {
  const isSteady = (node: Node): boolean => {
    if (node.kind === "combine") return !closuresOf(node).some(counts);
    if ("fn" in node) return node.fn.kind === "builtin" && OWN_STEPS.includes(node.fn.name);
    return node.kind === "blocks" || node.kind === "cogroup" || node.kind === "sort";
  };
  return ["combine", "cogroup", "sort"].includes(root.kind) && nodesOf(root).every(isSteady);
}

export function unitsOf<Blocks>(root: Node, slices: readonly Slice<Blocks>[]): Unit<Blocks>[] {
  const units: Unit<Blocks>[] = [];
  editUnits(root, slices, (unit) => void units.push(unit));
  return units;
}

type Edit<Blocks> = (unit: Unit<Blocks>, index: number) => Slice<Blocks> | undefined;

/** The slices with each unit replaced by what `edit` gives for it. A slice that is left with none goes too. */
export function editUnits<Blocks>(
  root: Node,
  slices: readonly Slice<Blocks>[],
  edit: Edit<Blocks>,
): Slice<Blocks>[] {
  let index = 0;
  const visit = (top: Node, slice: Slice<Blocks>, isQueried = false): Slice<Blocks> | undefined => {
    let node = top;
    while ("input" in node && !isWhole(node)) node = node.input;
    if (isReplayable(node)) return edit({ node, slice, isDivisible: true }, index++);
    if ((isWhole(node) && !(isQueried && isTable(node))) || isHollow(node, slice))
      return edit({ node, slice, isDivisible: false }, index++);
    if (slice.kind === "files") {
      // Where a row of CSV or JSON starts is not known without reading all before it.
      const isDivisible = node.kind !== "table" || node.scan.format === "parquet";
      const splits = slice.splits.flatMap((split) => {
        const edited = edit({ node, slice: { ...slice, splits: [split] }, isDivisible }, index++);
        return edited?.kind === "files" ? edited.splits : [];
      });
      return splits.length > 0 ? { ...slice, splits } : undefined;
    }
    if (slice.kind !== "branches" || (node.kind === "sql" && node.isOrderly))
      return edit({ node, slice, isDivisible: true }, index++);
    const junction = node as Junction;
    const branches = slice.branches.flatMap((branch) => {
      const { input } = branch;
      const own = streams(junction, input)
        ? visit(junction.inputs[input], branch.slice, junction.kind === "sql")
        : branch.slice;
      return own ? [{ input, slice: own }] : [];
    });
    return branches.some(({ input }) => streams(junction, input)) ? { ...slice, branches } : undefined;
  };
  return slices.flatMap((slice) => visit(root, slice) ?? []);
}

/** A slice with nothing to cut is a unit too, so that every slice belongs to some piece. */
export function isHollow(node: Node, slice: Slice<unknown>): boolean {
  if ("input" in node || (node.kind === "sql" && node.isOrderly)) return false;
  if (slice.kind === "files") return slice.splits.length === 0;
  return slice.kind === "branches" && !slice.branches.some(({ input }) => streams(node as Junction, input));
}
