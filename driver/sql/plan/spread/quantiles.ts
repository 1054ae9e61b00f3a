/**
 * An exact quantile of a whole table. The values go into ranges and are counted, so that the one or two which
 * decide it can be fetched by their rank. DuckDB's own function then works on those.
 */
import { apply, call, cast, type Col, constant, type Expr, infix } from "../expr.ts";
import { type Aggregation, exprOf, type Fraction } from "../op.ts";
import { printGrouped } from "../print.ts";
import type { Mover, Stored } from "./mover.ts";
import { ownOf, type Pipeline, regroup, withStep } from "./pipeline.ts";
import { intoRanges } from "./ranges.ts";

const NAMES = ["median", "quantile", "quantile_disc", "quantile_cont"];

export function canRank({ name, quantiles = [], order = [] }: Aggregation): boolean {
  return (
    NAMES.includes(name) &&
    order.length === 0 &&
    quantiles.length > 0 &&
    quantiles.every(({ value }) => !Number.isNaN(value))
  );
}

/** `input` holds the argument alone, without nulls. */
export async function spreadQuantile(whole: Aggregation, input: Pipeline, mover: Mover): Promise<Pipeline> {
  const { name, result, args, quantiles = [] } = whole;
  const value = args[0] as Col;
  const finish = (rows: Pipeline, expr: Expr): Pipeline => {
    const sql = printGrouped([], [[result, expr]], rows.sql);
    return withStep(
      { ...rows, sql, columns: [result], rows: 1, rereadBytes: Infinity, placement: undefined },
      name,
    );
  };
  const ranges = await intoRanges(input, [{ expr: value, descending: false, nullsFirst: false }], mover);
  if (ranges.partitions === 1) return finish(ranges, exprOf(whole));

  const starts = await mover.starts(ranges as Stored, true);
  const count = starts[ranges.partitions];
  const picks = quantiles.map((fraction) => pick(name, fraction, count));
  const wanted = [...new Set(picks.flatMap(({ ranks }) => ranks))];
  const rank: Col = { kind: "column", id: "place", type: "BIGINT" };
  const sql = [
    ...[`SELECT ${value.id}, row_number() OVER (ORDER BY ${value.id}) - 1 + `, ...ownOf(starts, ranges)],
    ...[" AS place FROM (", ...ranges.sql, `) QUALIFY place IN (${wanted.join(", ")})`],
  ];
  const holders = [
    ...new Set(wanted.map((each) => Math.max(0, starts.findIndex((start) => start > each) - 1))),
  ];
  const ranked = { ...ranges, sql, columns: [value, rank], rows: wanted.length, rereadBytes: Infinity };
  const found = regroup(withStep(ranked, "pick by rank"), holders.length, holders.join(), (at) => [
    holders[at],
  ]);

  const values = picks.map(({ ranks, share }) => {
    const filter = infix("OR", ...ranks.map((each) => infix("=", rank, constant(String(each), rank.type))));
    const fraction = name === "median" ? [] : [constant(`'${share}'::DOUBLE`, "DOUBLE")];
    return exprOf({ result, name, args: [value, ...fraction], filter });
  });
  const list = call(
    "CASE",
    result.type,
    "CASE WHEN count(*) > 0 THEN ",
    apply("list_value", result.type, ...values),
    " END",
  );
  return finish(mover.gather(found), cast(args[1]?.type.endsWith("]") ? list : values[0], result.type));
}

/** The ranks, from 0, by DuckDB's arithmetic, and how far the quantile lies from the first to the second. */
function pick(name: string, { value, exact }: Fraction, count: number): { ranks: number[]; share: number } {
  const place = (count - 1) * Math.abs(value);
  let ranks = [Math.floor(place), Math.ceil(place)];
  if (name === "quantile" || name === "quantile_disc") {
    const above = exact
      ? Number((BigInt(count) * (exact[1] - exact[0])) / exact[1])
      : Math.floor(count - count * Math.abs(value));
    ranks = [Math.max(1, count - above) - 1];
  }
  const share = place - Math.floor(place);
  return value < 0 ? { ranks: ranks.map((rank) => count - 1 - rank), share: -share } : { ranks, share };
}
