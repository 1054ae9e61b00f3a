/** Functions of a group of rows. With `over`, each is one of a window. */
import { Column, type ColumnOrName } from "../column.ts";
import { expect, type Expression, printAll, type Scope } from "../expression.ts";
import { constantNode } from "../nodes.ts";
import type { Columns } from "../window.ts";
import {
  any,
  type Arguments,
  column,
  double,
  fill,
  nameOf,
  number,
  operandsOf,
  type Parameter,
} from "./define.ts";

/** `over` follows each call of an aggregate. `order` goes inside one whose result depends on the order of the rows. */
type Template = (operands: readonly string[], over: string, order: () => string) => string;

function aggregateOf(name: string, operands: readonly Expression[], template: Template): Column {
  const print = async (scope: Scope, over = ""): Promise<string> => {
    const order = (): string => (over === "" && scope.order() ? ` ORDER BY ${scope.order()}` : "");
    const made = over === "" ? scope.aggregated(name) : undefined;
    return made ?? `(${template(await printAll(operands, scope), over && ` ${over}`, order)})`;
  };
  return new Column({ name, texts: operands.flatMap(({ texts }) => texts), window: "optional", print });
}

function define<const P extends readonly Parameter<never>[]>(
  name: string,
  parameters: P,
  template: string | Template = `${name}(${parameters.map((_, at) => `$${at}`).join(", ")})`,
): (...given: Extract<Arguments<P>, unknown[]>) => Column {
  return (...given) => {
    const operands = operandsOf(name, parameters, given);
    const print: Template =
      typeof template === "string" ? (sql, over) => fill(template, sql) + over : template;
    return aggregateOf(nameOf(name, operands), operands, print);
  };
}

/** The values that are not null. With `"*"` or nothing, the rows. */
export function count(given: ColumnOrName | number = "*"): Column {
  const operand = any(given, "count");
  if (operand.reference?.name === "*") return aggregateOf("count(1)", [], (_, over) => `count(*)${over}`);
  return aggregateOf(`count(${operand.name})`, [operand], ([a], over) => `count(${a})${over}`);
}

/** Rows in which any of the columns is null do not count. */
export function count_distinct(...columns: Columns): Column {
  const operands = columns.flat().map((each) => column(each, "count_distinct"));
  expect(operands.length > 0, "count_distinct", "at least one column", columns);
  const name = `count(DISTINCT ${operands.map((operand) => operand.name).join(", ")})`;
  return aggregateOf(name, operands, (sql, over) => {
    const isWhole = sql.map((each) => `${each} IS NOT NULL`).join(" AND ");
    const packed = `struct_pack(${sql.map((each, at) => `v${at} := ${each}`).join(", ")})`;
    return `count(DISTINCT ${sql.length === 1 ? sql[0] : `CASE WHEN ${isWhole} THEN ${packed} END`})${over}`;
  });
}

/** Exact, and so within any error that is asked for. */
export function approx_count_distinct(given: ColumnOrName, _error?: number): Column {
  const operand = column(given, "approx_count_distinct");
  return aggregateOf(
    `approx_count_distinct(${operand.name})`,
    [operand],
    ([a], over) => `count(DISTINCT ${a})${over}`,
  );
}

export function sum_distinct(given: ColumnOrName): Column {
  const operand = number(given, "sum_distinct");
  return aggregateOf(`sum(DISTINCT ${operand.name})`, [operand], ([a], over) => `sum(DISTINCT ${a})${over}`);
}

export const count_if = define("count_if", [column], "count(CASE WHEN $0 THEN 1 END)");
export const sum = define("sum", [number]);
export const avg = define("avg", [number]);
export const mean = avg;
export const min = define("min", [column]);
export const max = define("max", [column]);
export const min_by = define("min_by", [column, column], "arg_min_null($0, $1)");
export const max_by = define("max_by", [column, column], "arg_max_null($0, $1)");
export const product = define("product", [double]);
export const mode = define("mode", [column]);
export const median = define("median", [double]);
export const bool_and = define("bool_and", [column]);
export const bool_or = define("bool_or", [column]);
export const stddev = define("stddev", [double]);
export const stddev_samp = define("stddev_samp", [double]);
export const stddev_pop = define("stddev_pop", [double]);
export const variance = define("variance", [double]);
export const var_samp = define("var_samp", [double]);
export const var_pop = define("var_pop", [double]);
export const covar_samp = define("covar_samp", [double, double]);
export const covar_pop = define("covar_pop", [double, double]);
export const corr = define(
  "corr",
  [double, double],
  ([a, b], over) => `nullif(corr(${a}, ${b})${over}, 'NaN')`,
);
export const kurtosis = define("kurtosis", [double], "kurtosis_pop($0)");
/** Of the population, where DuckDB's is of a sample. */
export const skewness = define("skewness", [double], ([a], over) => {
  const n = `CAST(count(${a})${over} AS DOUBLE)`;
  const unbiased = `skewness(${a})${over} * (${n} - 2) / sqrt(${n} * (${n} - 1))`;
  return `CASE WHEN min(${a})${over} = max(${a})${over} THEN NULL WHEN ${n} = 2 THEN 0 ELSE ${unbiased} END`;
});

/** Without nulls, and in the order of an earlier `orderBy`. */
export const collect_list = define(
  "collect_list",
  [column],
  ([a], over, order) => `coalesce(list(${a}${order()}) FILTER (WHERE ${a} IS NOT NULL)${over}, [])`,
);
export const collect_set = define(
  "collect_set",
  [column],
  ([a], over) => `list_sort(coalesce(list(DISTINCT ${a}) FILTER (WHERE ${a} IS NOT NULL)${over}, []))`,
);

const pick =
  (name: string, end: "first" | "last") =>
  (given: ColumnOrName, ignoreNulls = false): Column => {
    expect(typeof ignoreNulls === "boolean", name, "true or false for ignoreNulls", ignoreNulls);
    const operand = column(given, name);
    return aggregateOf(`${name}(${operand.name})`, [operand], ([a], over, order) => {
      if (over !== "") return `${end}_value(${a}${ignoreNulls ? " IGNORE NULLS" : ""})${over}`;
      return `${end}(${a}${order()})${ignoreNulls ? ` FILTER (WHERE ${a} IS NOT NULL)` : ""}`;
    });
  };

/** By the order of the window, or of an earlier `orderBy`. Otherwise any row may come first. */
export const first = pick("first", "first");
export const last = pick("last", "last");
export const first_value = pick("first_value", "first");
export const last_value = pick("last_value", "last");
export const any_value = pick("any_value", "first");

const quantile =
  (name: string, parameter: Parameter<ColumnOrName>, method: string) =>
  (given: ColumnOrName, fractions: number | readonly number[], _accuracy?: number): Column => {
    const all = [fractions].flat();
    const areFractions =
      all.length > 0 && all.every((each) => typeof each === "number" && each >= 0 && each <= 1);
    expect(areFractions, name, "a fraction from 0 to 1, or an array of them", fractions);
    const operands = [parameter(given, name), constantNode(fractions, name)];
    return aggregateOf(nameOf(name, operands), operands, ([a, b], over) => `${method}(${a}, ${b})${over}`);
  };

/** Between two values, it lies in proportion. */
export const percentile = quantile("percentile", double, "quantile_cont");
/** Always one of the values, and exact. */
export const percentile_approx = quantile("percentile_approx", number, "quantile_disc");

const groupingOf =
  (name: string) =>
  (...columns: Columns): Column => {
    const operands = columns.flat().map((each) => column(each, name));
    expect(operands.length > 0, name, "the columns of the rollup or cube", columns);
    return aggregateOf(nameOf(name, operands), operands, (sql) => `grouping(${sql.join(", ")})`);
  };

/** 1 in the rows of a `rollup` or `cube` that are totals over this column, and else 0. */
export const grouping = groupingOf("grouping");
/** The `grouping` of each column, as the bits of one number. */
export const grouping_id = groupingOf("grouping_id");
