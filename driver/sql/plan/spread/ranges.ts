/** Shuffles rows into ranges of about equal size, which it finds from a sample. */
import { printDirection } from "../../../../core/api/columns/expression.ts";
import type { KeySample } from "../../../../core/builtins/sampling.ts";
import { SAMPLE_KEYS_MAX, SAMPLE_KEYS_PER_RANGE } from "../../../../core/limits.ts";
import { fingerprintOf } from "../../../plan/fragment.ts";
import { rangeBounds } from "../../../plan/range-bounds.ts";
import type { Ranges } from "../../session.ts";
import { bytesOf } from "../estimate.ts";
import { between, call, type Col, type Expr, print, type SortKey } from "../expr.ts";
import type { Mover, Stored } from "./mover.ts";
import { sum } from "./pieces.ts";
import type { Pipeline } from "./pipeline.ts";
import { placedBy } from "./placement.ts";
import { WIDENING_MIN } from "./resize.ts";
import { searchSql } from "./search.ts";

/** Each partition then sorts before the next, though its own rows are in no order. Few rows end up in one. */
export async function intoRanges(
  given: Pipeline,
  order: readonly SortKey[],
  mover: Mover,
): Promise<Pipeline | Stored> {
  if (mover.staysWhole(given)) return given;
  // The ranges are cut on the first keys, up to one whose bytes do not sort as its values do.
  const end = order.findIndex(({ expr }) => /\bINTERVAL\b/.test(expr.type));
  const keys = end < 0 ? order : order.slice(0, end);
  if (keys.length === 0)
    return mover.inOneTask(given, "A sort by an interval", "Sort by its epoch() instead.");
  const countOf = (rows: Pipeline): number =>
    mover.isAdaptive ? mover.countFor(bytesOf(rows)) : mover.reducersFor([rows]);
  let input = await mover.held(given, "hold for sort");
  // Rows that are thought few are written out to be gathered, and so can be measured at no cost.
  if (input.steps.length > 0 && mover.isAdaptive && (input.partitions === 1 || countOf(input) === 1))
    input = await mover.measured(mover.store(input, countOf(input) === 1 ? "gather" : "hold for sort"));
  if (countOf(input) === 1) return mover.gather(input);

  const key = sortKeyOf(keys);
  const { count, bounds } = await rangesOf(input, key, countOf, mover);
  const sent = mover.send(input, count, "exchange", (sqlOf) => ({
    by: "range",
    key: sqlOf(key),
    reducer: rangeOf(bounds),
  }));
  return {
    ...sent,
    placement: placedBy(
      `range ${sent.stage.id}`,
      keys.map(({ expr }) => expr),
    ),
  };
}

/** Bytes that compare as the rows sort. */
function sortKeyOf(keys: readonly SortKey[]): Expr {
  const items = keys.map((key) => [key.expr, `, '${printDirection(key)}'`]);
  // Without text among the keys, short ones would come as a BIGINT.
  return call(
    "create_sort_key",
    "BLOB",
    "create_sort_key(",
    ...between(items, ", "),
    ", '', 'ASC NULLS LAST')",
  );
}

/** The sample also counts the rows, so the number of ranges need not rest on an estimate. */
async function rangesOf(
  input: Pipeline,
  key: Expr,
  countOf: (rows: Pipeline) => number,
  mover: Mover,
): Promise<Ranges> {
  const count = countOf(input);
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
  const { ranges } = mover.action.session.sql;
  const fingerprint = fingerprintOf(mover.fragmentOf(sampling).fingerprint, count);
  if (!ranges.has(fingerprint) && !mover.isDry) {
    const rows = (await mover.survey(sampling, "sample for sort")) as { c0: number; c1: string[] | null }[];
    const samples = rows.map(({ c0, c1 }): KeySample => ({ count: c0, keys: c1 ?? [] }));
    const counted = { ...input, rows: sum(samples.map((sample) => sample.count)) };
    const wanted = mover.isAdaptive ? countOf(counted) : count;
    ranges.set(
      fingerprint,
      wanted >= WIDENING_MIN * count
        ? await rangesOf(counted, key, () => wanted, mover)
        : { count: wanted, bounds: rangeBounds(samples, wanted) as string[] },
    );
  }
  return ranges.get(fingerprint) ?? { count, bounds: [] };
}

/** A bound belongs to the range below it. */
function rangeOf(bounds: readonly string[]): string {
  return searchSql(
    bounds,
    (bound, below, above) => `CASE WHEN key <= unhex('${bound}') THEN ${below} ELSE ${above} END`,
  );
}
