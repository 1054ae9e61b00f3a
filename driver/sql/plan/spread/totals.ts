/** Aggregates of a whole table. Those that need more than a merge of partial results each get a plan of their own. */
import { type Col, columnsIn, type Expr, helperOf, isSet, type SortKey, unique, usesOnly } from "../expr.ts";
import { aggregate, type Aggregation, exprOf, type Op, type OpOf } from "../op.ts";
import { idList, printFilter } from "../print.ts";
import { spreadAggregate } from "./aggregate.ts";
import type { Mover } from "./mover.ts";
import { spreadLimit } from "./order.ts";
import { isConcatenation, split, splitConcatenation } from "./partials.ts";
import { type Pipeline, project, together, withStep } from "./pipeline.ts";
import { canRank, spreadQuantile } from "./quantiles.ts";
import { intoRanges } from "./ranges.ts";

/** For operators that are made here, and given their input as a pipeline. */
const NOTHING: Op = { kind: "values", rows: [], columns: [] };

export async function spreadTotals(op: OpOf<"aggregate">, input: Pipeline, mover: Mover): Promise<Pipeline> {
  const own = op.calls.filter((each) => split(each) === undefined);
  if (input.partitions === 1 || own.length === 0 || !own.every(hasOwnPlan))
    return spreadAggregate(op, input, mover);
  const others = op.calls.filter((each) => !own.includes(each));
  const rows = op.calls.length > 1 ? await mover.held(input, "share") : input;
  const parts = others.length > 0 ? [await spreadAggregate(aggregate(NOTHING, [], others), rows, mover)] : [];
  for (const each of own) parts.push(await alone(each, rows, mover));
  const from = parts.flatMap(({ sql }, at) => [at > 0 ? ", (" : "(", ...sql, ")"]);
  const { columns } = op;
  return {
    ...together(parts),
    sql: [`SELECT ${idList(columns)} FROM `, ...from],
    columns,
    partitions: 1,
    rows: 1,
  };
}

function hasOwnPlan(call: Aggregation): boolean {
  const { name, args, order = [], isDistinct } = call;
  if (args[0]?.kind !== "column") return false;
  if (isDistinct && !order.every(({ expr }) => usesOnly(expr, args.flatMap(columnsIn)))) return false;
  if (isConcatenation(call)) return true;
  if (name === "mode") return order.length === 0 && !isDistinct;
  return canRank(call) || split({ ...call, isDistinct: false }) !== undefined;
}

async function alone(given: Aggregation, input: Pipeline, mover: Mover): Promise<Pipeline> {
  const call = { ...given, filter: undefined, isDistinct: false };
  const columns = unique(columnsIn(exprOf(call)));
  const keep = (rows: Pipeline, conditions: readonly Expr[]): Pipeline =>
    withStep({ ...rows, columns, sql: printFilter({ columns, conditions }, rows.sql) }, "filter");
  let rows = given.filter ? keep(input, [given.filter]) : project(input, columns);
  if (given.isDistinct) rows = await spreadAggregate(aggregate(NOTHING, columns, []), rows, mover);
  if (canRank(call) || call.name === "mode") {
    const set = keep(rows, [isSet(call.args[0])]);
    return call.name === "mode" ? commonest(call, set, mover) : spreadQuantile(call, set, mover);
  }
  if (!isConcatenation(call)) return spreadAggregate(aggregate(NOTHING, [], [call]), rows, mover);
  if (call.order?.length) rows = await intoRanges(rows, call.order, mover);
  return spreadAggregate(
    aggregate(NOTHING, [], [call]),
    { ...rows, placement: undefined },
    mover,
    splitConcatenation,
  );
}

/** Of values that tie, the least. */
async function commonest(call: Aggregation, rows: Pipeline, mover: Mover): Promise<Pipeline> {
  const value = call.args[0] as Col;
  const count = helperOf(call.result, "count", "BIGINT");
  const counting = aggregate(NOTHING, [value], [{ result: count, name: "count_star", args: [] }]);
  const keys: SortKey[] = [count, value].map((expr) => ({
    expr,
    descending: expr === count,
    nullsFirst: false,
  }));
  const top = { input: NOTHING, columns: [value] };
  const first = await spreadLimit(
    { ...top, kind: "limit", count: 1n, offset: 0n },
    { ...top, kind: "sort", keys },
    await spreadAggregate(counting, rows, mover),
    mover,
  );
  return spreadAggregate(aggregate(NOTHING, [], [call]), first, mover);
}
