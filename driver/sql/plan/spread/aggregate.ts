/** Aggregates where the rows lie as far as that goes, and moves only what is left. */
import { groupsIn } from "../estimate.ts";
import {
  allOf,
  call,
  type Col,
  constant,
  type Expr,
  helperOf,
  infix,
  nameList,
  print,
  unique,
} from "../expr.ts";
import { type Aggregation, exprOf, type OpOf } from "../op.ts";
import { printGrouped, printSelect } from "../print.ts";
import type { Mover } from "./mover.ts";
import { noteStays } from "./notes.ts";
import { isPicking, type Partial, type Split, split } from "./partials.ts";
import { type Pipeline, project, rowByRow, withStep } from "./pipeline.ts";
import { positionsOf } from "./placement.ts";

type Aggregate = OpOf<"aggregate">;
type Values = readonly (readonly [Col, Expr])[];

/** With fewer groups than this for each task, hashing the groups alone would share out the work unevenly. */
const GROUPS_PER_TASK_MIN = 4;

/** `splitOf` may know more of the input than `split` does. */
export async function spreadAggregate(
  op: Aggregate,
  input: Pipeline,
  mover: Mover,
  splitOf = split,
): Promise<Pipeline> {
  const { groups, calls } = op;
  const inOneStep = (rows: Pipeline): Pipeline => {
    const values = calls.map((each) => [each.result, exprOf(each)] as const);
    return project(grouped(rows, groups, values, nameOf(op)), op.columns);
  };
  const splits = calls.map(splitOf);
  const hasDistinct = calls.some(({ isDistinct }) => isDistinct);
  if (input.partitions === 1) {
    // A partial aggregate would be as much work for the one task as the whole.
    const needsRows = groups.length > 0 && (hasDistinct || splits.includes(undefined));
    return inOneStep(needsRows ? await mover.group(input, groups, "aggregate") : input);
  }
  if (positionsOf(input.placement, groups)) return inOneStep(noteStays(input, "aggregate"));

  // Dropping repeats first would change which row of a group comes first.
  if (
    !splits.every((each) => each !== undefined) ||
    (hasDistinct && groups.length > 0 && calls.some(isPicking))
  ) {
    if (groups.length > 0) return inOneStep(await mover.group(input, groups, "aggregate"));
    const what = `The aggregate ${calls
      .filter((_, at) => !splits[at])
      .map(({ name }) => name)
      .join(", ")} over the whole table`;
    return inOneStep(mover.inOneTask(input, what, "It needs all its rows at once."));
  }
  const values = unique(calls.flatMap(({ isDistinct, args }) => (isDistinct ? args : [])));
  const areApart = values.every((value) => positionsOf(input.placement, [...groups, value]));
  if (!areApart) return withDistinct(op, input, mover);
  const partly = grouped(input, groups, valuesOf(splits, "start"), `partial ${nameOf(op)}`);
  // Counts of distinct values add up, and sorted lists follow one another, only while each partition is one task.
  const needsWhole = hasDistinct || splitOf !== split;
  const brought = await bring(needsWhole ? partly : rowByRow(input, partly), groups, mover);
  return finish(op, splits, valuesOf(splits, "merge"), brought);
}

/**
 * Each row is repeated for each `DISTINCT` argument, and holds only that one. Tasks drop their own repeats, and a
 * shuffle brings equal values together, after which even `count(DISTINCT …)` adds up.
 */
async function withDistinct(op: Aggregate, input: Pipeline, mover: Mover): Promise<Pipeline> {
  const { groups, calls } = op;
  const keyOf = ({ args, filter }: Aggregation): string =>
    [...args, ...(filter ? [filter] : [])].map((expr) => print(expr)).join();
  const firsts = new Map(calls.flatMap((each) => (each.isDistinct ? [[keyOf(each), each] as const] : [])));
  const inLane = (at: number, filter?: Expr): Expr =>
    allOf([
      ...(firsts.size > 1 ? [infix("=", constant("lane", ""), constant(`${at}`, ""))] : []),
      ...(filter ? [filter] : []),
    ]);
  const lanes = new Map(
    [...firsts].map(([key, { result, args }]) => [key, helperOf(result, "lane", args[0].type)]),
  );
  const values = new Map(
    [...firsts].map(([key, { args, filter }], at) => [
      (lanes.get(key) as Col).id,
      call("CASE", args[0].type, "CASE WHEN ", inLane(at, filter), " THEN ", args[0], " END"),
    ]),
  );
  const splits = calls.map((each) => {
    if (!each.isDistinct) return split({ ...each, filter: inLane(0, each.filter) }) as Split;
    return split({ ...each, args: [lanes.get(keyOf(each)) as Col], filter: undefined }) as Split;
  });
  const [distinct, plain] = [true, false].map((is) =>
    splits.filter((_, at) => !!calls[at].isDistinct === is),
  );
  const keys = [...groups, ...lanes.values()];
  const lane: Col = { kind: "column", id: "lane", type: "BIGINT" };
  const repeated = ["SELECT * FROM (", ...input.sql, `), range(${lanes.size}) AS lanes(lane)`];
  const sql =
    lanes.size > 1
      ? printSelect([...input.columns, ...lanes.values(), lane], repeated, "", values)
      : printSelect([...input.columns, ...lanes.values()], input.sql, "", values);
  const once = rowByRow(input, {
    ...grouped({ ...input, sql }, keys, valuesOf(plain, "start"), "partial distinct"),
    rows: input.rows,
  });
  const second = [...valuesOf(plain, "merge"), ...valuesOf(distinct, "start")];
  if (groupsIn(groups, input.rows) >= GROUPS_PER_TASK_MIN * input.partitions)
    return finish(op, splits, second, await mover.group(once, groups, "aggregate"));
  const partly = grouped(await mover.group(once, keys, "aggregate"), groups, second, `partial ${nameOf(op)}`);
  return finish(
    op,
    splits,
    valuesOf(splits, "merge"),
    await bring({ ...partly, placement: undefined }, groups, mover),
  );
}

function valuesOf(splits: readonly Split[], phase: Exclude<keyof Partial, "column">): Values {
  return splits.flatMap(({ partials }) => partials.map((each) => [each.column, each[phase]] as const));
}

function grouped(input: Pipeline, groups: readonly Col[], values: Values, step: string): Pipeline {
  const columns = [...groups, ...values.map(([column]) => column)];
  const each = step.startsWith("partial") ? input.partitions : 1;
  const rows = Math.min(Math.max(input.rows, 1), groupsIn(groups, input.rows) * each);
  const sql = printGrouped(groups, values, input.sql);
  return withStep({ ...input, sql, columns, rows, rereadBytes: Infinity, isHinted: false }, step);
}

async function bring(partly: Pipeline, groups: readonly Col[], mover: Mover): Promise<Pipeline> {
  return groups.length === 0 ? mover.gather(partly) : mover.group(partly, groups, "aggregate");
}

function finish(op: Aggregate, splits: readonly Split[], values: Values, input: Pipeline): Pipeline {
  const results = new Map(op.calls.map(({ result }, at) => [result.id, splits[at].finish]));
  return project(grouped(input, op.groups, values, nameOf(op)), op.columns, results);
}

function nameOf({ groups, calls }: Aggregate): string {
  if (groups.length === 0) return "aggregate";
  return calls.length === 0 ? "distinct" : `aggregate by ${nameList(groups)}`;
}
