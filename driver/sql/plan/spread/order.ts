/** Sorts and limits. A sorted table is one whose partitions are sorted, and follow one another. */
import type { KeySample } from "../../../../core/builtins/sampling.ts";
import { SAMPLE_KEYS_MAX, SAMPLE_KEYS_PER_RANGE } from "../../../../core/limits.ts";
import { fingerprintOf } from "../../../plan/fragment.ts";
import { rangeBounds } from "../../../plan/range-bounds.ts";
import { bytesOf, rowsOf } from "../estimate.ts";
import { between, call, type Col, directionOf, type Expr, nameList, print, type SortKey } from "../expr.ts";
import type { OpOf } from "../op.ts";
import { printLimit, printOrder, printSelect } from "../print.ts";
import type { Mover } from "./mover.ts";
import { partitionNumber, type Pipeline, withStep } from "./pipeline.ts";
import { placedBy } from "./placement.ts";

type Sort = OpOf<"sort">;

export function sortLocally(op: Sort, input: Pipeline): Pipeline {
  const sql = printSelect(op.columns, input.sql, printOrder(op));
  const step = `sort by ${nameList(op.keys.map(({ expr }) => expr))}`;
  return withStep({ ...input, sql, columns: op.columns, rereadBytes: Infinity }, step);
}

export async function spreadSort(op: Sort, given: Pipeline, mover: Mover): Promise<Pipeline> {
  if (given.partitions === 1) return sortLocally(op, given);
  // The ranges are cut on the first keys, up to one whose bytes do not sort as its values do.
  const end = op.keys.findIndex(({ expr }) => /\bINTERVAL\b/.test(expr.type));
  const keys = end < 0 ? op.keys : op.keys.slice(0, end);
  if (keys.length === 0)
    return sortLocally(op, mover.inOneTask(given, "A sort by an interval", "Sort by its epoch() instead."));
  // It is read twice: for a sample, and to be shuffled.
  const input =
    given.rereadBytes < Infinity ? given : await mover.measured(mover.store(given, "hold for sort"));
  const count = mover.isAdaptive ? mover.countFor(bytesOf(input)) : mover.reducersFor([input]);
  if (count === 1) return sortLocally(op, mover.gather(input));

  const key = sortKeyOf(keys);
  const bounds = await boundsOf(input, key, count, mover);
  const sent = mover.send(input, count, "exchange", (sqlOf) => ({
    by: "range",
    key: sqlOf(key),
    reducer: rangeOf(bounds, 0, bounds.length),
  }));
  const exprs = keys.map(({ expr }) => expr);
  return sortLocally(op, { ...sent, placement: placedBy(`range ${sent.stage.id}`, exprs) });
}

/** Bytes that compare as the rows sort. */
function sortKeyOf(keys: readonly SortKey[]): Expr {
  const items = keys.map((key) => [key.expr, `, '${directionOf(key)}'`]);
  // Without text among the keys, short ones would come as a BIGINT.
  return call("create_sort_key", "BLOB", "create_sort_key(", ...between(items, ", "), ", '', 'ASC NULLS LAST')");
}

/** In hexadecimal, which sorts as the bytes do. */
async function boundsOf(input: Pipeline, key: Expr, count: number, mover: Mover): Promise<readonly string[]> {
  const size = Math.ceil(Math.min(SAMPLE_KEYS_PER_RANGE * count, SAMPLE_KEYS_MAX - 1) / input.partitions);
  const columns: Col[] = [
    { kind: "column", id: "total", type: "DOUBLE" },
    { kind: "column", id: "sample", type: "VARCHAR[]" },
  ];
  const sql = [
    `SELECT count(*)::DOUBLE AS total, list_transform(min_by(key, draw, ${size}), lambda k: hex(k)) AS sample `,
    ...[`FROM (SELECT ${print(key)} AS key, hash(row_number() OVER ()) AS draw FROM (`, ...input.sql, "))"],
  ];
  const sampling = { ...input, sql, columns, notes: [] };
  const { bounds } = mover.action.session.sql;
  const fingerprint = fingerprintOf(mover.fragmentOf(sampling).fingerprint, count);
  if (!bounds.has(fingerprint) && !mover.isDry) {
    const rows = (await mover.survey(sampling, "sample for sort")) as { c0: number; c1: string[] | null }[];
    const samples = rows.map(({ c0, c1 }): KeySample => ({ count: c0, keys: c1 ?? [] }));
    bounds.set(fingerprint, rangeBounds(samples, count) as string[]);
  }
  return bounds.get(fingerprint) ?? [];
}

/** A binary search. A bound belongs to the range below it. */
function rangeOf(bounds: readonly string[], low: number, high: number): string {
  if (low === high) return String(low);
  const middle = (low + high) >>> 1;
  const [below, above] = [rangeOf(bounds, low, middle), rangeOf(bounds, middle + 1, high)];
  return `CASE WHEN key <= unhex('${bounds[middle]}') THEN ${below} ELSE ${above} END`;
}

/** With `sort`, each task keeps only its own best rows. */
export async function spreadLimit(
  op: OpOf<"limit">,
  sort: Sort | undefined,
  input: Pipeline,
  mover: Mover,
): Promise<Pipeline> {
  const { count, offset } = op;
  const order = sort ? printOrder(sort) : "";
  const step = sort ? `top ${count} by ${nameList(sort.keys.map(({ expr }) => expr))}` : "limit";
  const last = (rows: Pipeline): Pipeline => {
    const sql = printSelect(op.columns, rows.sql, order + printLimit(op));
    return withStep(
      { ...rows, sql, columns: op.columns, rows: rowsOf(op, [rows.rows]), rereadBytes: Infinity },
      step,
    );
  };
  if (input.partitions === 1) return last(input);
  if (count === undefined) return skip(op, input, mover);
  return last(mover.gather(limitEach(input, count + offset, order, step)));
}

export function limitEach(input: Pipeline, count: bigint, order = "", step = "limit"): Pipeline {
  // DuckDB takes no larger limit, and no table is that long.
  const limit = count < 2n ** 62n ? printLimit({ count, offset: 0n }) : "";
  const rows = Math.min(input.rows, Number(count) * input.partitions);
  return withStep(
    { ...input, sql: printSelect(input.columns, input.sql, order + limit), rows, rereadBytes: Infinity },
    step,
  );
}

/** Once the partitions are counted, each knows how many of its own rows to leave out. */
async function skip({ offset, columns }: OpOf<"limit">, input: Pipeline, mover: Mover): Promise<Pipeline> {
  const stored = mover.store(input, "hold for offset");
  let left = Number(offset);
  const skipped = (mover.isDry ? [] : await mover.rowsIn(stored.stage)).map((rows) =>
    Math.max(0, (left -= rows) + rows),
  );
  const own = [` OFFSET (SELECT [${skipped.join(", ")}]::BIGINT[])[`, ...partitionNumber(stored), " + 1]"];
  const sql = [...printSelect(columns, stored.sql), ...own];
  return withStep({ ...stored, sql, columns, placement: undefined, rereadBytes: Infinity }, "offset");
}
