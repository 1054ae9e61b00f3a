/** Windows with no `PARTITION BY`. Totals and ranks do not need all rows in one task. */
import { between, cast, type Col, type Expr, orderBy, call, print, type SortKey } from "../expr.ts";
import { aggregate, type Aggregation, type OpOf, type Ranking } from "../op.ts";
import { idList, type Sql } from "../print.ts";
import type { Feed } from "./feed.ts";
import type { Mover, Stored } from "./mover.ts";
import { ownOf, type Pipeline, project, replicate, together, withStep } from "./pipeline.ts";
import { intoRanges } from "./ranges.ts";
import { spreadTotals } from "./totals.ts";

export async function spreadWholeWindow(
  op: OpOf<"window">,
  input: Pipeline,
  mover: Mover,
): Promise<Pipeline> {
  const { columns, values } = op;
  const totals = op.totals?.filter(({ result }) => values.has(result.id)) ?? [];
  const rankings = op.rankings?.filter(({ result }) => values.has(result.id)) ?? [];
  if (input.partitions === 1 || totals.length + rankings.length < values.size) {
    const rows = mover.inOneTask(
      input,
      "A window with no PARTITION BY",
      "Partition it, if its meaning allows.",
    );
    return windowed(rows, columns, values);
  }
  let rows = totals.length > 0 ? await withTotals(totals, input, mover) : input;
  // Numbers with no order go first, since they follow the rows as they come.
  for (const order of [...new Set(rankings.map((each) => textOf(each.order)))].sort()) {
    const alike = rankings.filter((each) => textOf(each.order) === order);
    rows = await withRanks(alike, values, rows, mover);
  }
  return project(rows, columns);
}

export function windowed(
  input: Pipeline,
  columns: readonly Col[],
  values: ReadonlyMap<string, Expr>,
  step = "window",
): Pipeline {
  return withStep({ ...project(input, columns, values), rereadBytes: Infinity, stream: undefined }, step);
}

/** The totals are worked out as for an aggregate, and every task gets their one row. */
async function withTotals(calls: readonly Aggregation[], input: Pipeline, mover: Mover): Promise<Pipeline> {
  const rows = await mover.held(input, "hold for window");
  const op = aggregate({ kind: "values", rows: [], columns: [] }, [], calls);
  const totals = await mover.shared(await spreadTotals(op, { ...rows, notes: [] }, mover), "broadcast");
  const items = [
    ...rows.columns.map(({ id }) => id),
    ...op.columns.map((column) => `${print(cast(column, column.type))} AS ${column.id}`),
  ];
  const sql = [
    `SELECT ${items.join(", ")} FROM (`,
    ...rows.sql,
    "), (",
    ...replicate(totals, rows.partitions).sql,
    ")",
  ];
  const columns = [...rows.columns, ...op.columns];
  return withStep({ ...rows, ...together([rows, totals]), sql, columns, rows: rows.rows }, "window");
}

/** All have one order. Ties fall in one range, so each task adds the count of the rows before its own. */
async function withRanks(
  rankings: readonly Ranking[],
  values: ReadonlyMap<string, Expr>,
  input: Pipeline,
  mover: Mover,
): Promise<Pipeline> {
  const [{ order }] = rankings;
  const results = rankings.map(({ result }) => result);
  const columns = [...input.columns, ...results];
  const rows =
    order.length > 0 || input.partitions === 1
      ? await intoRanges(input, order, mover)
      : mover.store(input, "hold for window");
  if (rows.partitions === 1)
    return windowed(rows, columns, new Map(results.map(({ id }) => [id, values.get(id) as Expr])));

  const starts = await mover.starts(rows as Stored, order.length > 0);
  const items = rankings.map((each) => [
    ...["CAST(", ...rankSql(each, ownOf(starts, rows), starts[rows.partitions])],
    ` AS ${each.result.type}) AS ${each.result.id}`,
  ]);
  const sql = [`SELECT ${idList(input.columns)}, `, ...between(items, ", "), " FROM (", ...rows.sql, ")"];
  // The sum holds where neighbours merge, but hashed partitions would be folded with others.
  const placement = order.length > 0 ? rows.placement : undefined;
  return withStep({ ...rows, sql, columns, placement, rereadBytes: Infinity }, "window");
}

function rankSql({ name, order, tiles = 1 }: Ranking, before: Sql<Feed>, total: number): Sql<Feed> {
  const overall = (local: string): Sql<Feed> => [`(${local} OVER (${textOf(order)}) + `, ...before, ")"];
  switch (name) {
    case "row_number":
    case "rank":
      return overall(`${name}()`);
    case "percent_rank":
      return ["(", ...overall("rank()"), ` - 1) / ${Math.max(1, total - 1)}`];
    case "cume_dist":
      return [...overall("count(*)"), ` / ${total}`];
    case "ntile": {
      // The first `longer` tiles have one row more than `size`.
      const [size, longer] = [Math.floor(total / tiles), total % tiles];
      const place = ["(", ...overall("row_number()"), " - 1)"];
      return [
        "greatest(",
        ...place,
        ` // ${size + 1}, (`,
        ...place,
        ` - ${longer}) // ${Math.max(1, size)}) + 1`,
      ];
    }
  }
}

function textOf(order: readonly SortKey[]): string {
  return print(call("", "", ...orderBy(order)));
}
