import {
  type Expression,
  misuse,
  onlyOutput,
  type Output,
  outputsOf,
} from "../../../core/api/columns/expression.ts";
import { PIVOT_VALUES_MAX } from "../../../core/limits.ts";
import { quoteName, quoteText } from "../../../core/sql/text.ts";
import type { Step } from "../node.ts";
import { FrameScope, printing } from "../scope.ts";
import { type Field, printRows, type Shape } from "../shape.ts";
import { wholeSelect } from "./project.ts";

export interface Grouping {
  readonly kind: "groupBy" | "rollup" | "cube";
  readonly keys: readonly Expression[];
  /** `values` give the new columns. Without them, a query finds them. */
  readonly pivot?: { readonly key: Expression; readonly values?: readonly Expression[] };
}

export async function aggregate(
  step: Step,
  input: Shape,
  { kind, keys, pivot }: Grouping,
  aggregates: readonly Expression[],
): Promise<Shape> {
  if (pivot) {
    const grouped = await aggregate(step, input, { kind, keys: [...keys, pivot.key] }, aggregates);
    return spread(step, grouped, aggregates.length, pivot.values);
  }
  const [[groups, values], scope] = await printing(step, input, async (own) => {
    const [groups, values]: Output[][] = [[], []];
    for (const key of keys) groups.push(...(await outputsOf(key, own)));
    for (const each of aggregates) values.push(onlyOutput(await outputsOf(each, own), each.name));
    return [groups, values];
  });
  if (groups.some(({ name }) => name === undefined))
    throw misuse(`${kind} cannot take COLUMNS(…) or a star with options. Name the columns.`);
  const positions = groups.map((_, at) => at + 1).join(", ");
  // Over no rows, Spark gives no row of totals.
  const clause =
    groups.length === 0 ? "()" : kind === "groupBy" ? positions : `${kind}(${positions}) HAVING count(*) > 0`;
  const shape = await wholeSelect(scope, [...groups, ...values], ` GROUP BY ${clause}`);
  if (shape.fields.length !== groups.length + values.length) return shape;
  const formulas = [
    ...groups.map(() => undefined),
    ...aggregates.map(({ name, formula }) => formula ?? name),
  ];
  return { ...shape, fields: shape.fields.map((field, at) => ({ ...field, formula: formulas[at] })) };
}

/** `grouped` has the keys, then the pivot's key, then `count` aggregates. A pair that has no row gives null, as in Spark. */
async function spread(
  step: Step,
  grouped: Shape,
  count: number,
  given: readonly Expression[] | undefined,
): Promise<Shape> {
  const scope = new FrameScope(step, grouped);
  const keys = grouped.fields.slice(0, -count - 1);
  const [pivot, ...aggregates] = grouped.fields.slice(-count - 1);
  const values: Required<Output>[] = given ? [] : await valuesOf(step, grouped, pivot);
  for (const value of given ?? [])
    values.push({
      name: value.constant?.value === null ? "null" : value.name,
      sql: await value.print(scope),
    });
  const cells = values.flatMap((value) =>
    aggregates.map((field) => ({
      name: count === 1 ? value.name : `${value.name}_${field.name}`,
      sql: `any_value(${scope.use(field)}) FILTER (WHERE ${scope.use(pivot)} IS NOT DISTINCT FROM ${value.sql})`,
    })),
  );
  return wholeSelect(
    scope,
    [...keys, ...cells],
    ` GROUP BY ${keys.map((_, at) => at + 1).join(", ") || "()"}`,
  );
}

async function valuesOf(
  { binder, label }: Step,
  grouped: Shape,
  { key, name, type }: Field,
): Promise<Required<Output>[]> {
  const distinct = `SELECT DISTINCT ${quoteName(key)} AS v FROM (${printRows(grouped, [key])})`;
  const sql = `SELECT CAST(v AS VARCHAR) AS value FROM (${distinct}) ORDER BY v NULLS FIRST LIMIT ${PIVOT_VALUES_MAX + 1}`;
  const rows = await binder.rowsOf({
    label: { ...label, name: "values for pivot" },
    sql: () => Promise.resolve(sql),
  });
  if (rows.length > PIVOT_VALUES_MAX)
    throw misuse(
      `The pivot on ${name} would make more than ${PIVOT_VALUES_MAX} columns. List the wanted values, as in pivot("${name}", […]).`,
    );
  return (rows as { value: string | null }[]).map(({ value }) =>
    value === null
      ? { name: "null", sql: "NULL" }
      : { name: value, sql: `CAST(${quoteText(value)} AS ${type})` },
  );
}
