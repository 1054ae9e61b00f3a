/** The SQL that runs one operator within a task. Its columns go by their ids. */
import { quoteName, quoteText, selectList } from "../../../core/sql/text.ts";
import { allOf, between, call, type Col, type Expr, infix, nullOf, orderBy, print } from "./expr.ts";
import { exprOf, type JoinKey, type OpOf } from "./op.ts";

/** Text with holes, which stand for the inputs of a task. */
export type Sql<Hole> = readonly (string | Hole)[];

const TWO_ROWS =
  "More than one row returned by a subquery used as an expression - scalar subqueries can only return a single row.";

export function idList(columns: readonly Col[]): string {
  return selectList(columns.map(({ id }) => id));
}

export function printSelect<Hole>(
  columns: readonly Col[],
  input: Sql<Hole>,
  tail = "",
  values?: ReadonlyMap<string, Expr>,
): Sql<Hole> {
  const items = columns.map(({ id }) => (values?.has(id) ? `${print(values.get(id) as Expr)} AS ${id}` : id));
  return [`SELECT ${selectList(items)} FROM (`, ...input, `)${tail}`];
}

/** Gives the columns of an input, in order, the ids of `all`. */
export function printRenamed<Hole>(columns: readonly Col[], input: Sql<Hole>, all = columns): Sql<Hole> {
  return [`SELECT ${idList(columns)} FROM (`, ...input, `) AS t${all.length > 0 ? `(${idList(all)})` : ""}`];
}

export function printValues({ columns, rows }: Pick<OpOf<"values">, "columns" | "rows">): Sql<never> {
  const given = rows.length > 0 ? rows : [columns.map(({ type }) => nullOf(type))];
  const tuples = given.map((row) => `(${row.map((value) => print(value)).join(", ") || "true"})`);
  return [
    ...printRenamed<never>(columns, [`VALUES ${tuples.join(", ")}`]),
    rows.length > 0 ? "" : " WHERE false",
  ];
}

export function printFilter<Hole>(
  { columns, conditions }: Pick<OpOf<"filter">, "columns" | "conditions">,
  input: Sql<Hole>,
): Sql<Hole> {
  return printSelect(columns, input, ` WHERE ${print(allOf(conditions))}`);
}

export function printAggregate<Hole>({ groups, calls }: OpOf<"aggregate">, input: Sql<Hole>): Sql<Hole> {
  const values = calls.map((each) => [each.result, exprOf(each)] as const);
  return printGrouped(groups, values, input);
}

export function printGrouped<Hole>(
  groups: readonly Col[],
  values: readonly (readonly [Col, Expr])[],
  input: Sql<Hole>,
): Sql<Hole> {
  const items = values.map(([{ id }, value]) => `${print(value)} AS ${id}`);
  // With neither, it still gives its one row.
  const list = [...groups.map(({ id }) => id), ...items].join(", ") || "count(*) AS nothing";
  return [`SELECT ${list} FROM (`, ...input, groups.length > 0 ? `) GROUP BY ${idList(groups)}` : ")"];
}

export function printOrder({ keys }: Pick<OpOf<"sort">, "keys">): string {
  return print(call("", "", ...orderBy(keys)));
}

export function printLimit({ count, offset }: Pick<OpOf<"limit">, "count" | "offset">): string {
  return `${count === undefined ? "" : ` LIMIT ${count}`}${offset > 0 ? ` OFFSET ${offset}` : ""}`;
}

export function conditionOf({ left, right, isNullSafe }: JoinKey): Expr {
  return infix(isNullSafe ? "IS NOT DISTINCT FROM" : "=", left, right);
}

export function printJoin<Hole>(op: OpOf<"join">, left: Sql<Hole>, right: Sql<Hole>): Sql<Hole> {
  const { type, columns, keys, rest, mark } = op;
  const on = print(allOf([...keys.map(conditionOf), ...rest]));
  const list = (exprs: readonly Expr[]): string => exprs.map((expr) => print(expr)).join(", ");
  if (mark) {
    const { any, column } = mark;
    const head = any
      ? `(${list(any.left)}) ${any.op === "=" ? "IN" : `${any.op} ANY`} (SELECT ${list(any.right)}`
      : "EXISTS (SELECT 1";
    const kept = columns.flatMap(({ id }) => (id === column.id ? [] : `${id}, `)).join("");
    return [
      `SELECT ${kept}${head} FROM (`,
      ...right,
      `) AS r WHERE ${on}) AS ${column.id} FROM (`,
      ...left,
      ") AS l",
    ];
  }
  const head = [`SELECT ${idList(columns)} FROM (`, ...left, ") AS l"];
  if (type !== "single")
    return [...head, ` ${op.isAsOf ? "ASOF " : ""}${type.toUpperCase()} JOIN (`, ...right, `) AS r ON ${on}`];
  const alike = keys.length > 0 ? `PARTITION BY ${list(keys.map((key) => key.right))}` : "";
  return [
    ...[...head, ` LEFT JOIN (SELECT *, count(*) OVER (${alike}) AS matches FROM (`, ...right],
    `)) AS r ON ${on} WHERE CASE WHEN matches > 1 THEN error(${quoteText(TWO_ROWS)}) ELSE true END`,
  ];
}

export function printCombination<Hole>(op: OpOf<"combination">, inputs: readonly Sql<Hole>[]): Sql<Hole> {
  const members = inputs.map((input, at) => ["(", ...printSelect(op.from[at], input), ")"]);
  return printRenamed(op.columns, between(members, ` ${op.how} `));
}

export function printWhole<Hole>(op: OpOf<"whole">, inputs: readonly Sql<Hole>[]): Sql<Hole> {
  const tables = op.tables.map(({ name, columns }, at) => {
    // An input can be read only once.
    const isReread = op.sql.split(new RegExp(`\\b${name}\\b`)).length > 2 || /\bWITH\b/i.test(op.sql);
    const names = columns.map(([each]) => quoteName(each)).join(", ");
    const own = columns.map(([, column]) => column);
    return [`${name}(${names}) AS ${isReread ? "MATERIALIZED " : ""}(`, ...printSelect(own, inputs[at]), ")"];
  });
  const head = tables.length > 0 ? ["WITH ", ...between(tables, ", "), " "] : [];
  return [...head, ...printRenamed<Hole>(op.columns, [`\n${op.sql}\n`], op.all)];
}
