/** Sorts and limits. A sorted table is one whose partitions are sorted, and follow one another. */
import { rowsOf } from "../estimate.ts";
import { nameList } from "../expr.ts";
import type { OpOf } from "../op.ts";
import { printLimit, printOrder, printSelect } from "../print.ts";
import type { Mover } from "./mover.ts";
import { ownOf, type Pipeline, rowByRow, withStep } from "./pipeline.ts";
import { intoRanges } from "./ranges.ts";

type Sort = OpOf<"sort">;

export function sortLocally(op: Sort, input: Pipeline): Pipeline {
  const sql = printSelect(op.columns, input.sql, printOrder(op));
  const step = `sort by ${nameList(op.keys.map(({ expr }) => expr))}`;
  return withStep({ ...input, sql, columns: op.columns, rereadBytes: Infinity }, step);
}

export async function spreadSort(op: Sort, input: Pipeline, mover: Mover): Promise<Pipeline> {
  return sortLocally(op, await intoRanges(input, op.keys, mover));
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
  const best = limitEach(input, count + offset, order, step);
  return last(mover.gather(sort ? rowByRow(input, best) : best));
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
  const skipped = (await mover.starts(stored, false)).map((start) =>
    offset > start ? offset - BigInt(start) : 0n,
  );
  const sql = [...printSelect(columns, stored.sql), " OFFSET ", ...ownOf(skipped, stored)];
  return withStep({ ...stored, sql, columns, placement: undefined, rereadBytes: Infinity }, "offset");
}
