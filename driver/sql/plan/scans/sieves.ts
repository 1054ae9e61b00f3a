/**
 * A window would shuffle every row of its table. For a few tasks it is less work that each reads the whole table, and
 * keeps the keys that the shuffle would have sent it. A join is left to its shuffle, which shows where it is skewed.
 */
import { PARQUET_SCAN_BYTES_MAX } from "../../../../core/limits.ts";
import { splitWhere } from "../../../../core/tables/read/parquet-stretch.ts";
import { bytesOf, estimateBytes, SHUFFLE_COST } from "../estimate.ts";
import { type Expr, nameList } from "../expr.ts";
import type { Op } from "../op.ts";
import type { PlannedScan } from "../spread/leaves.ts";
import type { Mover } from "../spread/mover.ts";
import { split } from "../spread/partials.ts";
import { hashSql, placedBy } from "../spread/placement.ts";
import { nameInScan, originOf } from "./key-uses.ts";

/** Changes the scan below `op`, if that gains. */
export function sieve(op: Op, scans: Map<Op, PlannedScan>, mover: Mover): void {
  if (!("input" in op) || !mover.isAdaptive || mover.given !== undefined) return;
  let scan = op.input;
  while (scan.kind === "filter" || scan.kind === "project") scan = scan.input;
  const planned = scans.get(scan);
  const keys = keysOfAllRows(op).map((key) => originOf(op.input, key));
  if (
    scan.kind !== "scan" ||
    scan.source.bucketing ||
    planned?.scan.format !== "parquet" ||
    planned.placement
  )
    return;
  if (keys.length === 0 || !keys.every((key) => key !== undefined)) return;

  const read = bytesOf({ rows: planned.rows, columns: scan.columns });
  const moved = Math.min(read, estimateBytes(op.input));
  const count = Math.max(planned.partitions.length, mover.countFor(moved));
  const isCheaper = (count - 1) * read < SHUFFLE_COST * moved;
  if (planned.partitions.length === 1 || !isCheaper || planned.bytes > PARQUET_SCAN_BYTES_MAX) return;
  const columns = keys.map(({ column }) => column);
  const own = hashSql(keys.map(nameInScan), count);
  scans.set(scan, {
    ...planned,
    partitions: Array.from({ length: count }, (_, at) =>
      planned.partitions.flat().map((each) => splitWhere(each, `${own} = ${at}`)),
    ),
    placement: placedBy("hash", columns),
    note: [planned.note, `whole in each task, for its share of ${nameList(columns)}`]
      .filter(Boolean)
      .join(", "),
  });
}

/** Those by which the operator needs all its rows together, and cannot make them fewer first. */
function keysOfAllRows(op: Op): readonly Expr[] {
  if (op.kind === "window") return op.keys;
  return op.kind === "aggregate" && op.calls.some((call) => split(call) === undefined) ? op.groups : [];
}
