/** The SQL of a join whose inputs are where they should be. */
import { rowsOf } from "../estimate.ts";
import { type Expr, nameList, nullOf, print } from "../expr.ts";
import type { OpOf } from "../op.ts";
import { idList, printJoin } from "../print.ts";
import { spreadCombination } from "./combination.ts";
import type { Mover } from "./mover.ts";
import { type Pipeline, project, replicate, rowByRow, together, withStep } from "./pipeline.ts";
import { withEquals } from "./placement.ts";

export type Join = OpOf<"join">;

/** For `x IN (…)`, which has no other keys, they are `x` and the members. */
export function keysOf({ keys, mark }: Join): Expr[][] {
  const { any } = mark ?? {};
  if (keys.length === 0 && any?.op === "=" && any.left.length === 1) return [[...any.left], [...any.right]];
  return [keys.map(({ left }) => left), keys.map(({ right }) => right)];
}

/** `along` is a side that may be joined part by part, given that the other can be read again for each. */
export function joined(op: Join, sides: readonly Pipeline[], step: string, along?: number): Pipeline {
  const [left, right] = sides;
  const { type, keys, columns } = op;
  let placement = type === "full" ? undefined : left.placement;
  if (type === "inner") {
    const pairs = keys.flatMap((key) => [[key.left, key.right] as const, [key.right, key.left] as const]);
    const alike = right.placement?.keys.flatMap((all) => all.flatMap((a) => all.map((b) => [a, b] as const)));
    placement = withEquals(withEquals(placement ?? right.placement, pairs), alike ?? []);
  }
  const on = keys.length > 0 ? ` on ${nameList(keys.map((key) => key.left))}` : "";
  const pipeline = {
    ...together([left, right]),
    sql: printJoin(op, left.sql, right.sql),
    columns,
    partitions: left.partitions,
    placement,
    rows: rowsOf(op, [left.rows, right.rows]),
  };
  return withStep(
    along === undefined ? pipeline : rowByRow(sides[along], pipeline),
    `${type === "inner" ? step : step.replace("join", `${type} join`)}${on}`,
  );
}

/** What `IN` gives without a match depends on whether there is any member, and a null one. Every task gets one of each. */
export async function withWitnesses(
  op: Join,
  [left, given]: readonly Pipeline[],
  mover: Mover,
): Promise<Pipeline[]> {
  if (left.partitions === 1 || op.keys.length > 0) return [left, given];
  const right = given.rereadBytes < Infinity ? given : mover.store(given, "share");
  const select = `SELECT DISTINCT ON (${print(keysOf(op)[1][0])} IS NULL) ${idList(right.columns)} FROM (`;
  const found = { ...right, sql: [select, ...right.sql, ")"], rows: 2, rereadBytes: Infinity, notes: [] };
  const witnesses = replicate(
    await mover.shared(withStep(found, "look for nulls"), "broadcast"),
    left.partitions,
  );
  const both = [right, witnesses].map((each) => project(each, right.columns).sql);
  return [left, { ...right, sql: [...both[0], " UNION ALL ", ...both[1]] }];
}

/** The join that gives the rows of side `at` that match nothing. That side is its left. */
export function unmatchedOf(op: Join, at: number, { columns }: Pipeline): Join {
  const keys = op.keys.map((key) => (at === 0 ? key : { ...key, left: key.right, right: key.left }));
  return { ...op, type: "anti", keys, columns };
}

/** The rows of all the parts, with nulls for the columns that one lacks. */
export function appended({ columns }: Join, parts: readonly Pipeline[], mover: Mover): Promise<Pipeline> {
  const padded = parts.map((part) => {
    const missing = columns.filter(({ id }) => !part.columns.some((column) => column.id === id));
    return project(part, columns, new Map(missing.map(({ id, type }) => [id, nullOf(type)])));
  });
  if (padded.length === 1) return Promise.resolve(padded[0]);
  const from = parts.map(() => columns);
  return spreadCombination(
    { kind: "combination", how: "UNION ALL", inputs: [], from, columns },
    padded,
    mover,
  );
}
