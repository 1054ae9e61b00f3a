/** Reads `GROUP BY` and `DISTINCT`. */
import { groupingSets } from "../rules/grouping-sets.ts";
import {
  call,
  type Col,
  commas,
  constant,
  type Expr,
  infix,
  isVolatile,
  orderBy,
  print,
  unique,
  Unsupported,
} from "../expr.ts";
import { aggregate, type Aggregation, compute, filter, type Fraction, type Op } from "../op.ts";
import { constantOf, typeOf, wholeOf } from "./constants.ts";
import { nameOf, readExpr, readOrders, type Scope } from "./expressions.ts";
import type { JsonExpr, JsonOp } from "./json.ts";
import { type Read, type Reading, scopeOf } from "./reading.ts";

export function readAggregate(json: JsonOp, input: Read, reading: Reading): Read {
  const { ids, tables } = reading;
  const scope = scopeOf(input, reading);
  let { op } = input;
  // The phases of an aggregate may each use an argument, and it must be the same for all.
  const computed = new Map<string, Col>();
  const named = (expr: Expr): Expr => {
    const [extended, [column]] = compute(op, [computed.get(print(expr)) ?? expr], ids);
    if (!isVolatile(expr)) computed.set(print(expr), column);
    op = extended;
    return column;
  };
  const calls = (json.expressions ?? []).map((each): Aggregation => {
    const name = nameOf(each);
    if (!/^\w+$/.test(name)) throw new Unsupported(`the aggregate ${name}`);
    const isConstant = (expr: Expr): boolean =>
      expr.kind === "constant" ||
      (expr.kind === "call" && expr.args.length > 0 && expr.args.every(isConstant));
    return {
      result: ids.next(typeOf(each.return_type), { name: each.alias || name }),
      name,
      args: argumentsOf(each, scope).map((arg, at) => (at > 0 && isConstant(arg) ? arg : named(arg))),
      quantiles: fractionsOf(each),
      isDistinct: each.aggregate_type === "DISTINCT" && name !== "min" && name !== "max",
      filter: each.filter && named(readExpr(each.filter, scope)),
      order: readOrders(each.order_bys?.orders, scope).map((key) => ({ ...key, expr: named(key.expr) })),
    };
  });
  const [ready, groups] = compute(
    op,
    (json.groups ?? []).map((group) => readExpr(group, scope)),
    ids,
  );
  const results = calls.map(({ result }) => result);
  const { grouping_sets: sets = [], grouping_functions: functions = [] } = json;
  const isPlain =
    functions.length === 0 && sets.length <= 1 && sets.every((set) => set.length === groups.length);
  const read = isPlain
    ? { op: aggregate(ready, unique(groups), calls), columns: [...groups, ...results] }
    : groupingSets(ready, groups, calls, sets.length > 0 ? sets : [[]], functions, ids);
  tables.set(json.group_index, read.columns.slice(0, groups.length)).set(json.aggregate_index, results);
  return read;
}

/** A quantile is worked out from the exact decimal that the user wrote, which only its own data keeps. */
export function argumentsOf(json: JsonExpr, scope: Scope): Expr[] {
  const args = (json.children ?? []).map((child) => readExpr(child, scope));
  const { quantiles, desc } = json.function_data ?? {};
  if (!/^quantile(_cont|_disc)?$/.test(nameOf(json)) || quantiles === undefined || args.length !== 2)
    return args;
  const values = quantiles.map((each) => constantOf(each).sql).map((sql) => (desc ? `-${sql}` : sql));
  if (desc && quantiles.every(({ value }) => value === 0))
    throw new Unsupported("a descending quantile of 0");
  return [args[0], constant(args[1].type.endsWith("]") ? `[${values.join(", ")}]` : values[0], args[1].type)];
}

export function fractionsOf({ function_data: data }: JsonExpr): Fraction[] | undefined {
  return data?.quantiles?.map((json) => {
    if (json.type === undefined) return { value: NaN };
    const value = (constantOf(json).value ?? NaN) * (data.desc ? -1 : 1);
    const { id, type_info: { scale = 0 } = {} } = json.type;
    return id === "DECIMAL" ? { value, exact: [wholeOf(json.value), 10n ** BigInt(scale)] } : { value };
  });
}

export function readDistinct(json: JsonOp, input: Read, reading: Reading): Read {
  const { ids } = reading;
  const scope = scopeOf(input, reading);
  const [ready, targets] = compute(
    input.op,
    (json.distinct_targets ?? []).map((target) => readExpr(target, scope)),
    ids,
  );
  const keys = unique(targets);
  if (keys.length === 0) throw new Unsupported("DISTINCT on nothing");
  const isKey = ({ id }: Col): boolean => keys.some((key) => key.id === id);
  if (input.columns.every(isKey)) return { op: aggregate(ready, keys, []), columns: input.columns };
  const place = ids.next("BIGINT");
  const order = orderBy(readOrders(json.order_by?.orders, scope));
  const value = call(
    "row_number",
    "BIGINT",
    "row_number() OVER (PARTITION BY ",
    ...commas(keys),
    ...order,
    ")",
  );
  const columns = [...ready.columns, place];
  const numbered: Op = { kind: "window", input: ready, keys, values: new Map([[place.id, value]]), columns };
  return { op: filter(numbered, [infix("=", place, constant("1", "BIGINT"))]), columns: input.columns };
}
