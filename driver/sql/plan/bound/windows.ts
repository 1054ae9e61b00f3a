/** Reads window functions. Those with the same `PARTITION BY` become one operator. */
import { quoteName } from "../../../../core/sql/text.ts";
import {
  type Col,
  commas,
  type Expr,
  isVolatile,
  orderBy,
  type Piece,
  print,
  type SortKey,
  unique,
  Unsupported,
} from "../expr.ts";
import { type Aggregation, compute, type Op, type Ranking } from "../op.ts";
import { argumentsOf, fractionsOf } from "./aggregates.ts";
import { typeOf } from "./constants.ts";
import { nameOf, readExpr, readOrders, type Scope, typed } from "./expressions.ts";
import type { JsonExpr, JsonOp } from "./json.ts";
import { type Read, type Reading, scopeOf } from "./reading.ts";

const EXCLUSIONS: Readonly<Record<string, string>> = {
  NO_OTHER: "",
  CURRENT_ROW: " EXCLUDE CURRENT ROW",
  GROUP: " EXCLUDE GROUP",
  TIES: " EXCLUDE TIES",
};

const RANKINGS = ["row_number", "rank", "percent_rank", "cume_dist", "ntile"] as const;

export function readWindow(json: JsonOp, input: Read, reading: Reading): Read {
  const { ids, tables } = reading;
  const scope = scopeOf(input, reading);
  const { expressions = [] } = json;
  const results = expressions.map((each) => ids.next(typeOf(each.return_type), { name: each.alias }));
  const columns = [...input.columns, ...results];
  tables.set(json.window_index, results);
  let { op } = input;
  // DuckDB numbers the rows of a lateral join only to tell them apart.
  const [first] = expressions;
  if (
    expressions.length === 1 &&
    first.alias === "limit_rownum" &&
    !first.partitions?.length &&
    !first.orders?.length
  )
    return {
      op: { kind: "number", input: op, id: results[0], columns: [...op.columns, results[0]] },
      columns,
    };

  const computed = new Map<string, Col>();
  const windows = new Map<string, { keys: Col[]; values: Map<string, Expr>; results: Col[] }>();
  for (const [at, each] of expressions.entries()) {
    const keys = unique(
      (each.partitions ?? []).map((partition) => {
        const expr = readExpr(partition, scope);
        const [extended, [column]] = compute(op, [computed.get(print(expr)) ?? expr], ids);
        op = extended;
        computed.set(print(expr), column);
        return column;
      }),
    );
    const id = keys
      .map((key) => key.id)
      .sort()
      .join();
    const window = windows.get(id) ?? { keys, values: new Map<string, Expr>(), results: [] };
    windows.set(id, window);
    window.values.set(results[at].id, windowCall(each, keys, scope));
    window.results.push(results[at]);
  }
  // Rows that lie by fewer keys serve a window over more. One over none may end in one task, so it goes last.
  const rank = ({ keys }: { keys: Col[] }): number => keys.length || Number.MAX_SAFE_INTEGER;
  for (const { keys, values, results: own } of [...windows.values()].sort((a, b) => rank(a) - rank(b))) {
    const steady = keys.length > 0 ? [] : own.filter(({ id }) => !isVolatile(values.get(id) as Expr));
    const totals = steady.flatMap((each) => totalOf(expressions[results.indexOf(each)], each, scope) ?? []);
    const rankings = steady.flatMap(
      (each) => rankingOf(expressions[results.indexOf(each)], each, scope) ?? [],
    );
    op = {
      kind: "window",
      input: op,
      keys,
      values,
      totals,
      rankings,
      columns: [...op.columns, ...own],
    } satisfies Op;
  }
  return { op, columns };
}

/** If it is an aggregate that sees the whole table. */
function totalOf(json: JsonExpr, result: Col, scope: Scope): Aggregation | undefined {
  const name = nameOf(json);
  const seesAll =
    json.start === "UNBOUNDED_PRECEDING" &&
    ["UNBOUNDED_FOLLOWING", "CURRENT_ROW_RANGE"].includes(json.end) &&
    json.exclude_clause === "NO_OTHER" &&
    !json.orders?.length &&
    !json.arg_orders?.length;
  if (json.type !== "WINDOW_AGGREGATE" || !seesAll || json.ignore_nulls || !/^\w+$/.test(name))
    return undefined;
  return {
    result,
    name,
    args: argumentsOf(json, scope),
    quantiles: fractionsOf(json),
    isDistinct: json.distinct && name !== "min" && name !== "max",
    filter: json.filters && readExpr(json.filters, scope),
  };
}

function rankingOf(json: JsonExpr, result: Col, scope: Scope): Ranking | undefined {
  const name = RANKINGS.find((each) => json.type === `WINDOW_${each.toUpperCase()}`);
  const order = readOrders(json.orders, scope);
  if (name === undefined || json.arg_orders?.length || (order.length === 0 && name !== "row_number"))
    return undefined;
  if (name !== "ntile") return { result, name, order };
  const [count] = argumentsOf(json, scope);
  const tiles = count.kind === "constant" ? (count.value ?? 0) : 0;
  return Number.isSafeInteger(tiles) && tiles > 0 ? { result, name, order, tiles } : undefined;
}

function windowCall(json: JsonExpr, keys: readonly Col[], scope: Scope): Expr {
  const name =
    nameOf(json) || json.type.replace("WINDOW_", "").toLowerCase().replace("rank_dense", "dense_rank");
  const order = readOrders(json.orders, scope);
  const [start, end] = [
    boundOf(json.start, json.start_expr, order, scope),
    boundOf(json.end, json.end_expr, order, scope),
  ];
  const unit = /_(RANGE|GROUPS)\b/.exec(`${json.start} ${json.end}`)?.[1] ?? "ROWS";
  const isDefault =
    json.start === "UNBOUNDED_PRECEDING" &&
    json.end === "CURRENT_ROW_RANGE" &&
    json.exclude_clause === "NO_OTHER";
  return typed(
    name,
    json,
    `${quoteName(name)}(${json.distinct ? "DISTINCT " : ""}`,
    ...commas(argumentsOf(json, scope)),
    ...orderBy(readOrders(json.arg_orders, scope)),
    json.ignore_nulls ? " IGNORE NULLS)" : ")",
    ...(json.filters ? [" FILTER (WHERE ", readExpr(json.filters, scope), ")"] : []),
    keys.length > 0 ? " OVER (PARTITION BY " : " OVER (",
    ...commas(keys),
    ...orderBy(order),
    ...(isDefault ? [] : [` ${unit} BETWEEN `, ...start, " AND ", ...end, EXCLUSIONS[json.exclude_clause]]),
    ")",
  );
}

function boundOf(kind: string, json: JsonExpr | undefined, order: readonly SortKey[], scope: Scope): Piece[] {
  if (kind.startsWith("CURRENT_ROW")) return ["CURRENT ROW"];
  if (json === undefined) return [kind.replace("_", " ")];
  const way = kind.includes("PRECEDING") ? " PRECEDING" : " FOLLOWING";
  if (!kind.endsWith("RANGE")) return [readExpr(json, scope), way];
  // The bound of a range arrives as the key plus or minus the offset.
  const [bound, key] = [readExpr(json, scope), order[0].expr].map(uncast);
  if (print(bound) === print(key)) return ["CURRENT ROW"];
  if (bound.kind === "call" && /^[+-]$/.test(bound.op) && print(uncast(bound.args[0])) === print(key))
    return [bound.args[1], way];
  throw new Unsupported("a RANGE frame that the planner cannot read");
}

function uncast(expr: Expr): Expr {
  return expr.kind === "call" && expr.op === "cast" ? uncast(expr.args[0]) : expr;
}
