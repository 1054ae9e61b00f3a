/**
 * What a `Column` holds. It lives in core because a job's top level also runs in workers, and may build columns
 * there. Only the driver prints one, and lends it all that needs DuckDB through a `Scope`.
 */
import { FanwiseError } from "../../errors.ts";
import { preview } from "../../operators/operator.ts";

export interface Expression {
  /** What Spark would call its column. */
  readonly name: string;
  /** What it was called before `as` renamed it. */
  readonly formula?: string;
  /** All the SQL that the user wrote inside it. */
  readonly texts: readonly SqlText[];
  /** SQL that is safe as an operand. `over` is a whole `OVER (…)` clause. */
  print(scope: Scope, over?: string): Promise<string>;
  /** Present if a `select` does not simply get one column called `name`. */
  outputs?(scope: Scope): Promise<Output[]>;
  /** Present if `over` may follow. One that is `ordered` needs a window, and one with an order. */
  readonly window?: "optional" | "ordered";
  readonly direction?: Direction;
  /** Present on a column that is only named. */
  readonly reference?: Reference;
  readonly constant?: { readonly value: unknown };
  /** The operands of a chain, such as `a AND b AND c`, which is printed flat since DuckDB limits nesting. */
  readonly chain?: { readonly operator: string; readonly operands: readonly Expression[] };
}

export interface SqlText {
  readonly text: string;
}

export interface Reference {
  readonly name: string;
  /** Stands for the DataFrame whose `col` was called. */
  readonly of?: object;
}

export interface Direction {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Output {
  readonly sql: string;
  /** None for SQL such as `COLUMNS('a.*')`, whose columns DuckDB names. */
  readonly name?: string;
}

/** The columns that an expression can use. */
export interface Scope {
  /** The keys of an `ORDER BY`, if the rows were sorted. */
  order(): string | undefined;
  /** One column, or all that a star stands for. */
  columns(reference: Reference): Promise<Required<Output>[]>;
  text(text: SqlText): Promise<Output[]>;
  /** A key of a window. DuckDB takes none that draws random numbers, so such a one is made a column first. */
  windowKey(expression: Expression): Promise<string>;
  /** The column that `agg` made from the expression of this name, for a later `filter` or `orderBy`. */
  aggregated(name: string): string | undefined;
  /** A name such as `sum(a.x)`, without the aliases of the columns that have been printed. */
  unqualified(name: string): string;
  literal(value: unknown): string;
  /** A type that the user named, as DuckDB prints it. */
  type(name: string): Promise<string>;
  typeOf(sql: string): Promise<string>;
  /** A new name for the parameter of a lambda. */
  variable(type: string): string;
}

export function printDirection({ descending, nullsFirst }: Direction): string {
  return `${descending ? "DESC" : "ASC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
}

/** As in Spark, null is the least value. */
export function directionOf({ direction }: Expression): Direction {
  return direction ?? { descending: false, nullsFirst: true };
}

export async function printAll(expressions: readonly Expression[], scope: Scope): Promise<string[]> {
  const printed: string[] = [];
  for (const expression of expressions) printed.push(await expression.print(scope));
  return printed;
}

export async function outputsOf(expression: Expression, scope: Scope): Promise<Output[]> {
  if (expression.outputs) return expression.outputs(scope);
  const sql = await expression.print(scope);
  return [{ sql, name: scope.unqualified(expression.name) }];
}

export function onlyOutput(outputs: readonly Output[], name: string): Output {
  if (outputs.length === 1) return outputs[0];
  throw misuse(`${name} gives ${outputs.length} columns where one is needed. Give it to select by itself.`);
}

/** A fault that shows only once the columns and their types are known. */
export function misuse(message: string): FanwiseError {
  return new FanwiseError("SQL_ERROR", message);
}

export function expect(holds: unknown, caller: string, expected: string, given: unknown): asserts holds {
  if (!holds)
    throw new FanwiseError("BAD_ARGUMENT", `${caller} needs ${expected}, but got ${preview(given)}.`);
}

export function whole(value: unknown, caller: string, what: string, least = -Infinity): number {
  const expected = `a whole number${least === -Infinity ? "" : ` of at least ${least}`} for ${what}`;
  expect(Number.isSafeInteger(value) && (value as number) >= least, caller, expected, value);
  return value as number;
}
