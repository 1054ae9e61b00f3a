/** Splits an aggregate into what each task works out for its own rows, and how those results make the whole. */
import { apply, call, cast, type Col, constant, type Expr, helperOf, infix, isSet } from "../expr.ts";
import { type Aggregation, exprOf } from "../op.ts";

export interface Partial {
  readonly column: Col;
  /** An aggregate of rows. */
  readonly start: Expr;
  /** An aggregate of `column` that has its type, so that it can be merged again. */
  readonly merge: Expr;
}

export interface Split {
  readonly partials: readonly Partial[];
  /** Of the merged columns. */
  readonly finish: Expr;
}

/** Each merges its own results. */
const SELF_MERGING = new Set([
  "min",
  "max",
  "bool_and",
  "bool_or",
  "bit_and",
  "bit_or",
  "bit_xor",
  "product",
]);
const COUNTING = new Set(["count", "count_star", "regr_count"]);
const PICKING = new Set(["first", "arbitrary", "last", "any_value"]);
const EXTREME = /^(?:arg_?(min|max)|(min|max)_by)$/;
const WHOLE_NUMBER = /^U?(TINYINT|SMALLINT|INTEGER|BIGINT)$|^BOOLEAN$/;

const MOMENTS = "STRUCT(count UBIGINT, mean DOUBLE, dsquared DOUBLE)";
const COVARIANCE = "STRUCT(count UBIGINT, meanx DOUBLE, meany DOUBLE, co_moment DOUBLE)";
const CORRELATION = `STRUCT(cov_pop ${COVARIANCE}, dev_pop_x ${MOMENTS}, dev_pop_y ${MOMENTS})`;
const SLOPE = `STRUCT(cov_pop ${COVARIANCE}, var_pop ${MOMENTS})`;

/** The aggregates whose own state can travel, by the type of that state. None holds a 128-bit integer. */
export const STATES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    "stddev stddev_samp stddev_pop variance var_samp var_pop sem": MOMENTS,
    "covar_pop covar_samp": COVARIANCE,
    corr: CORRELATION,
    skewness: "STRUCT(n UBIGINT, mean DOUBLE, m2 DOUBLE, m3 DOUBLE)",
    "kurtosis kurtosis_pop": "STRUCT(n UBIGINT, mean DOUBLE, m2 DOUBLE, m3 DOUBLE, m4 DOUBLE)",
    regr_slope: SLOPE,
    regr_intercept: `STRUCT(count UBIGINT, sum_x DOUBLE, sum_y DOUBLE, slope ${SLOPE})`,
    regr_r2: `STRUCT(corr ${CORRELATION}, var_pop_x ${MOMENTS}, var_pop_y ${MOMENTS})`,
    "regr_sxx regr_syy": `STRUCT(count UBIGINT, var_pop ${MOMENTS})`,
    regr_sxy: `STRUCT(count UBIGINT, cov_pop ${COVARIANCE})`,
    "regr_avgx regr_avgy": "STRUCT(sum DOUBLE, count UBIGINT)",
    approx_count_distinct: 'STRUCT("precision" UTINYINT, registers UTINYINT[])',
    "fsum kahan_sum sumkahan": 'STRUCT("value" DOUBLE, err DOUBLE)',
    favg: 'STRUCT(count UBIGINT, "value" DOUBLE, err DOUBLE)',
  }).flatMap(([names, type]) => names.split(" ").map((name) => [name, type] as const)),
);

/** The states of `avg`, by the type of its argument. */
const TIME_AVERAGES: ReadonlyMap<string, string> = new Map([
  ["INTERVAL", 'STRUCT(count BIGINT, "value" INTERVAL)'],
  ["TIMESTAMP", 'STRUCT(count UBIGINT, "value" HUGEINT)'],
  ["TIMESTAMP WITH TIME ZONE", 'STRUCT(count UBIGINT, "value" HUGEINT)'],
]);

/** Which row it takes depends on the order in which the rows come. */
export function isPicking({ name }: Aggregation): boolean {
  return PICKING.has(name);
}

/** Nothing, if the aggregate needs all its rows at once. A split `DISTINCT` holds only if no value is in two tasks. */
export function split(whole: Aggregation): Split | undefined {
  const { name, args, result, order = [], isDistinct } = whole;
  if (isPicking(whole) && !isDistinct) return splitPick(whole);
  if (order.length > 0) return undefined;
  if (COUNTING.has(name)) {
    const count = counted(whole, 0);
    return { partials: [count], finish: cast(count.column, result.type) };
  }
  if (name === "sum" || name === "count_if" || name === "countif") {
    const sum = summed(whole, name, result.type);
    return { partials: [sum], finish: cast(sum.column, result.type) };
  }
  if (name === "avg" || name === "mean") return splitAverage(whole);
  if (isDistinct) return undefined;
  if (SELF_MERGING.has(name) && args.length === 1) {
    const own = partial(whole, 0, result.type, (column) => apply(name, column.type, column));
    return { partials: [own], finish: own.column };
  }
  return EXTREME.test(name) && args.length === 2 ? splitExtreme(whole) : splitState(whole);
}

/** This makes the rows no fewer, so it is for a whole table only. With an order, the partitions must be ranges of it. */
export function splitConcatenation(whole: Aggregation): Split | undefined {
  const { name, args, result, isDistinct } = whole;
  if (isDistinct || !isConcatenation(whole)) return undefined;
  const own = partial(whole, 0, result.type, (column) =>
    name === "list" || name === "array_agg"
      ? call("flatten", result.type, "flatten(list(", column, ") FILTER (WHERE ", column, " IS NOT NULL))")
      : apply(name, result.type, column, ...args.slice(1)),
  );
  return { partials: [own], finish: own.column };
}

export function isConcatenation({ name }: Aggregation): boolean {
  return ["list", "array_agg", "string_agg", "group_concat", "listagg"].includes(name);
}

function partial(part: Aggregation, at: number, type: string, merge: (column: Col) => Expr): Partial {
  const column = helperOf(part.result, at, type);
  return { column, start: cast(exprOf(part), type), merge: cast(merge(column), type) };
}

function counted(part: Aggregation, at: number): Partial {
  return partial(part, at, "BIGINT", (column) => call("sum", "HUGEINT", "coalesce(sum(", column, "), 0)"));
}

/** A `HUGEINT` travels as text, so a sum that cannot reach 38 digits goes as a decimal. */
function summed(whole: Aggregation, name: string, type: string): Partial {
  const carrier = WHOLE_NUMBER.test(whole.args[0].type) ? "DECIMAL(38,0)" : type;
  return partial({ ...whole, name }, 0, carrier, (column) => apply("sum", carrier, column));
}

/** DuckDB divides an exact sum in extended precision. It is given that sum as a state, so that every digit agrees. */
function splitAverage(whole: Aggregation): Split | undefined {
  const { type } = whole.args[0];
  if (TIME_AVERAGES.has(type))
    return whole.isDistinct ? undefined : splitState(whole, TIME_AVERAGES.get(type));
  const [width, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type)?.slice(1).map(Number) ?? [];
  if (width === undefined && !/^(DOUBLE|SMALLINT|INTEGER|BIGINT|HUGEINT)$/.test(type)) return undefined;
  const sum = summed(whole, "sum", width === undefined ? type : `DECIMAL(38,${scale})`);
  const count = counted({ ...whole, name: "count" }, 1);
  const partials = [sum, count];
  if (type === "DOUBLE")
    return { partials, finish: call("/", type, "(", sum.column, " / ", count.column, ")") };
  const total = call("coalesce", sum.column.type, "coalesce(", sum.column, ", 0)");
  const digits = scale ? ["replace(CAST(", total, " AS VARCHAR), '.', '')"] : [total];
  const holder = type === "SMALLINT" || width <= 4 ? "BIGINT" : "HUGEINT";
  const state = ["{count: CAST(", count.column, " AS UBIGINT), value: CAST(", ...digits, ` AS ${holder})}`];
  return {
    partials,
    finish: call("finalize", "DOUBLE", "finalize(to_aggregate_state(", ...state, `, 'avg', ['${type}']))`),
  };
}

/** A task that had no row to pick from must not offer its null. */
function splitPick(whole: Aggregation): Split {
  const { args, result, order = [] } = whole;
  const name = whole.name === "last" ? "last" : "first";
  const part = { ...whole, name, filter: whole.name === "any_value" ? whereSet(whole) : whole.filter };
  const count = counted({ ...part, name: "count_star", args: [], order: [] }, 0);
  const keys = order.map((key, at) => ({ ...key, expr: helperOf(result, at + 2, key.expr.type) }));
  const filter = infix(">", count.column, constant("0", "BIGINT"));
  const picks = [args[0], ...order.map(({ expr }) => expr)].map((value, at) =>
    partial({ ...part, args: [value] }, at + 1, value.type, (column) =>
      exprOf({ result: column, name, args: [column], order: keys, filter }),
    ),
  );
  return { partials: [count, ...picks], finish: picks[0].column };
}

function splitExtreme(whole: Aggregation): Split {
  const { name, args, result } = whole;
  const way = name.includes("min") ? "min" : "max";
  const best = partial(
    { ...whole, name: way, args: [args[1]], filter: whereSet(whole) },
    0,
    args[1].type,
    (column) => apply(way, column.type, column),
  );
  const value = partial(whole, 1, result.type, (column) => apply(name, column.type, column, best.column));
  return { partials: [best, value], finish: value.column };
}

function whereSet({ args, filter }: Aggregation): Expr {
  return filter ? infix("AND", filter, isSet(args[0])) : isSet(args[0]);
}

function splitState(whole: Aggregation, type = STATES.get(whole.name)): Split | undefined {
  const { name, args, result } = whole;
  if (type === undefined || args.some((arg) => /['"]/.test(arg.type))) return undefined;
  const column = helperOf(result, 0, type);
  const signature = `, '${name}', [${args.map((arg) => `'${arg.type}'`).join(", ")}])`;
  const state = call("to_aggregate_state", "", "to_aggregate_state(", column, signature);
  const start = cast(call(name, "", exprOf(whole), " EXPORT_STATE"), type);
  return {
    partials: [{ column, start, merge: cast(apply("combine_aggr", "", state), type) }],
    finish: cast(apply("finalize", "", state), result.type),
  };
}
