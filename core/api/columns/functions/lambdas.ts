/** Functions of arrays that take a function from columns to a column. It is called once, to build the SQL. */
import { isList, itemType } from "../../../sql/kinds.ts";
import { Column, type ColumnOrName, type Operand } from "../column.ts";
import { expect, type Expression, misuse, type Scope } from "../expression.ts";
import { sharing } from "../printing.ts";
import { column, value } from "./define.ts";

type Lambda = (item: Column, index: Column) => Column;
type PrintLambda = (types: readonly string[]) => Promise<{ names: string[]; body: string }>;

function withLambda(
  name: string,
  operands: readonly Expression[],
  fn: Lambda,
  template: (scope: Scope, itemType: string, operands: string[], lambda: PrintLambda) => Promise<string>,
): Column {
  expect(typeof fn === "function", name, "a function, such as (x) => x.plus(1)", fn);
  const bound = new WeakMap<Scope, string[]>();
  const parameter = (at: number): Column =>
    new Column({
      name: ["x", "y"][at],
      texts: [],
      async print(scope) {
        const sql = bound.get(scope)?.[at];
        if (sql === undefined)
          throw misuse(`A parameter of the function given to ${name} is used outside that function.`);
        return sql;
      },
    });
  const made: unknown = fn(parameter(0), parameter(1));
  expect(made instanceof Column, name, "a function that returns a column, such as (x) => x.plus(1)", made);
  const body = made.expression;
  const print = async (scope: Scope): Promise<string> => {
    const sql: string[] = [];
    for (const operand of operands) sql.push(await operand.print(scope));
    const type = await scope.typeOf(sql[0]);
    if (!isList(type)) throw misuse(`${name} needs an array, but ${operands[0].name} is ${type}.`);
    return template(scope, itemType(type), sql, async (types) => {
      const names = types.map((each) => scope.variable(each));
      // DuckDB counts the index from 1.
      bound.set(scope, name === "aggregate" ? names : [names[0], `(${names[1]} - 1)`]);
      return { names, body: await body.print(scope) };
    });
  };
  const texts = [...operands, body].flatMap((each) => each.texts);
  return new Column({
    name: `${name}(${[...operands, body].map((each) => each.name).join(", ")})`,
    texts,
    print,
  });
}

const eachItem =
  (name: string, method: string, finish?: (results: string) => string) =>
  (given: ColumnOrName, fn: Lambda): Column =>
    withLambda(name, [column(given, name)], fn, async (scope, type, [list], lambda) => {
      const { names, body } = await lambda([type, "BIGINT"]);
      const results = `${method}(${list}, lambda ${names.join(", ")}: ${body})`;
      return finish ? sharing(scope, [results], ([shared]) => finish(shared)) : results;
    });

/** `decisive` settles the answer. Without it, a null leaves the answer open. */
const decidedBy =
  (decisive: boolean) =>
  (results: string): string =>
    `CASE WHEN list_contains(${results}, ${decisive}) THEN ${decisive} WHEN list_count(${results}) = len(${results}) THEN ${!decisive} END`;

export const transform = eachItem("transform", "list_transform");
export const filter = eachItem("filter", "list_filter");
export const exists = eachItem("exists", "list_transform", decidedBy(true));
export const forall = eachItem("forall", "list_transform", decidedBy(false));

/** Folds an array from the left. */
export function aggregate(
  given: ColumnOrName,
  zero: Operand,
  merge: (total: Column, item: Column) => Column,
): Column {
  const operands = [column(given, "aggregate"), value(zero, "aggregate")];
  return withLambda("aggregate", operands, merge, async (scope, type, [list, start], lambda) => {
    const { names, body } = await lambda([await scope.typeOf(start), type]);
    return `list_reduce(${list}, lambda ${names.join(", ")}: ${body}, ${start})`;
  });
}
