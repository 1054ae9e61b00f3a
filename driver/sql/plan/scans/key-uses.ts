/** Finds the columns of scans by which joins, aggregates and windows above them need rows together. */
import { MIB } from "../../../../core/limits.ts";
import { nameAt } from "../../../../core/sql/text.ts";
import { estimateBytes, SHUFFLE_COST } from "../estimate.ts";
import type { Col, Expr } from "../expr.ts";
import type { Op, OpOf } from "../op.ts";
import { keysOf } from "../spread/joined.ts";
import { split } from "../spread/partials.ts";

export interface ScanColumn {
  readonly scan: OpOf<"scan">;
  readonly column: Col;
}

/** If these columns lay in the same ranges, an operator would move no rows. */
export interface KeyUse {
  readonly keys: readonly ScanColumn[];
  /** What that would spare a stage of so many partitions, in bytes read. */
  saving(partitions: number): number;
}

/** To write a stage's blocks and start the next costs each task about as much as to read this much. */
const STAGE_COST_BYTES = 2 * MIB;

/** `isSmall` says whether a side of a join is expected to be broadcast. */
export function keyUsesOf(op: Op, isSmall: (side: Op) => boolean): KeyUse[] {
  const use = (keys: readonly (ScanColumn | undefined)[], bytes: (partitions: number) => number): KeyUse[] =>
    keys.every((key) => key !== undefined)
      ? [{ keys, saving: (partitions) => bytes(partitions) + STAGE_COST_BYTES * partitions }]
      : [];
  switch (op.kind) {
    case "window":
      return op.keys.flatMap((key) =>
        use([originOf(op.input, key)], () => SHUFFLE_COST * estimateBytes(op.input)),
      );
    case "aggregate": {
      const moved = estimateBytes(needsRows(op) ? op.input : op);
      return op.groups.flatMap((key) => use([originOf(op.input, key)], () => SHUFFLE_COST * moved));
    }
    case "join": {
      const sides = [op.left, op.right];
      const [left, right] = sides.map(estimateBytes);
      const sent = op.type === "inner" ? Math.min(left, right) : op.type === "full" ? Infinity : right;
      const isShuffled =
        op.type === "full" || !(isSmall(op.right) || (op.type === "inner" && isSmall(op.left)));
      const [ours, theirs] = keysOf(op).map((keys, at) => keys.map((key) => originOf(sides[at], key)));
      return ours.flatMap((own, at) => [
        ...(own?.column.type === theirs[at]?.column.type
          ? use([own, theirs[at]], (partitions) => Math.min(sent * partitions, SHUFFLE_COST * (left + right)))
          : []),
        // One side may stay while the other is shuffled to meet it.
        ...(isShuffled ? use([own], () => SHUFFLE_COST * left) : []),
        ...(isShuffled ? use([theirs[at]], () => SHUFFLE_COST * right) : []),
      ]);
    }
    default:
      return [];
  }
}

/** The scan's column that `key` is, if no operator between them moves rows for sure, or looks at their order. */
export function originOf(from: Op, key: Expr): ScanColumn | undefined {
  let [op, expr] = [from, key];
  while (expr.kind === "column") {
    const { id } = expr;
    const isIn = (columns: readonly Expr[]): boolean =>
      columns.some((each) => "id" in each && each.id === id);
    if (op.kind === "scan") return isIn(op.columns) ? { scan: op, column: expr } : undefined;
    if (op.kind === "project" || op.kind === "unnest") [op, expr] = [op.input, op.values.get(id) ?? expr];
    else if (op.kind === "shared")
      [op, expr] = [op.body.op, op.from[op.columns.findIndex((each) => each.id === id)]];
    else if (op.kind === "filter") op = op.input;
    else if (op.kind === "aggregate" && isIn(op.groups)) op = op.input;
    else if (op.kind === "window" && isIn(op.keys)) op = op.input;
    else if (op.kind === "join" && op.type !== "full" && isIn(op.left.columns)) op = op.left;
    else if (op.kind === "join" && op.type === "inner") op = op.right;
    else break;
  }
  return undefined;
}

/** What the task's reader calls it. */
export function nameInScan({ scan, column }: ScanColumn): string {
  return nameAt(scan.columns.findIndex(({ id }) => id === column.id));
}

/** Whether partial aggregates may leave its rows no fewer. */
function needsRows({ calls }: OpOf<"aggregate">): boolean {
  return calls.some((call) => call.isDistinct || split(call) === undefined);
}
