/** DuckDB's parsed tree, with only the fields that we read. The rest is carried along and printed back. */
import { randomUUID } from "node:crypto";
import type { Duck } from "../../../core/duck/engine.ts";
import { FanwiseError, invariant } from "../../../core/errors.ts";
import { JSON_TOKEN } from "../../../core/formats/json.ts";

/** Stands before a number that must go back to DuckDB as it came, such as a 64-bit seed, or the double `10.0`. */
const MARK = `${randomUUID()}:`;
const MARKED = new RegExp(`"${MARK}([^"]+)"`, "g");

export interface Expr {
  class: string;
  type: string;
  alias: string;
  /** Of a `PARAMETER`. */
  identifier?: string;
  /** Of a `COLUMN_REF`. */
  column_names?: string[];
  /** Of a `CONSTANT`. */
  literal?: { kind: string; text: string };
  function_name?: string;
  arguments?: { name: string; expression: Expr }[];
  left?: Expr;
  right?: Expr;
  child?: Expr;
  subquery?: { node: QueryNode };
}

export interface Cte {
  key: string;
  value: { query_node: QueryNode };
}

export interface QueryNode {
  type: string;
  cte_map: { map: Cte[] };
  modifiers: { orders?: { expression: Expr }[]; distinct_on_targets?: Expr[] }[];
  select_list?: Expr[];
  from_table?: TableRef;
  where_clause?: Expr | null;
  group_expressions?: Expr[];
  group_sets?: unknown[];
  aggregate_handling?: string;
  having?: Expr | null;
  qualify?: Expr | null;
  sample?: unknown;
  /** Of a recursive CTE, whose `right` side may read itself. */
  cte_name?: string;
  right?: QueryNode;
}

export interface TableRef {
  type: string;
  alias: string;
  sample: unknown;
  /** In bytes. */
  query_location?: number | string;
  column_name_alias?: string[];
  qualified_name?: { path?: string[] };
  at_clause?: unknown;
  function?: Expr;
  with_ordinality?: string;
  /** Of a `SHOW_REF`. */
  show_type?: string;
  query?: QueryNode | null;
  /** Of a `PIVOT`. */
  source?: TableRef;
  aggregates?: Expr[];
  pivots?: PivotColumn[];
}

export interface PivotColumn {
  pivot_expressions: Expr[];
  entries: { star_expr?: Expr | null }[];
}

export type Parsed =
  | { readonly error: false; readonly statements: { node: QueryNode }[] }
  /** `position` is in bytes. */
  | { readonly error: true; readonly error_message: string; readonly position?: string };

export const isExpr = (value: object): value is Expr => "class" in value;
export const isQuery = (value: object): value is QueryNode => "cte_map" in value;
export const isTableRef = (value: object): value is TableRef =>
  !isQuery(value) && "sample" in value && "alias" in value;

export async function parse(duck: Duck, text: string): Promise<Parsed> {
  const [[json]] = await duck.all<[string]>("SELECT json_serialize_sql($1::VARCHAR)", [text]);
  const keep = (token: string): string =>
    token[0] === '"' || String(Number(token)) === token ? token : `"${MARK}${token}"`;
  return JSON.parse(json.replace(JSON_TOKEN, keep)) as Parsed;
}

export async function print(duck: Duck, node: QueryNode): Promise<string> {
  const json = JSON.stringify({ error: false, statements: [{ node, named_param_map: [] }] }).replace(
    MARKED,
    "$1",
  );
  return (await duck.all<[string]>("SELECT json_deserialize_sql($1::JSON)", [json]))[0][0];
}

/** Without its alias. This text is also the name that DuckDB gives a column that has no alias. */
export async function printExpr(duck: Duck, expr: Expr): Promise<string> {
  const text = await print(duck, select([{ ...expr, alias: "" }]));
  invariant(text.startsWith("SELECT "), "an expression is printed as a select list");
  return text.slice("SELECT ".length);
}

export function select(
  items: Expr[],
  from: TableRef = { type: "EMPTY", alias: "", sample: null },
): QueryNode {
  return {
    type: "SELECT_NODE",
    cte_map: { map: [] },
    modifiers: [],
    select_list: items,
    from_table: from,
    aggregate_handling: "STANDARD_HANDLING",
  };
}

export function columnRef(name: string, alias = ""): Expr {
  return { class: "COLUMN_REF", type: "COLUMN_REF", alias, column_names: [name] };
}

/** Changes a node where it lies, so that its parent need not be known. */
export function become<T extends object>(node: T, other: T): void {
  for (const key of Object.keys(node)) delete node[key as keyof T];
  Object.assign(node, other);
}

export function childrenOf(value: object): object[] {
  return Object.values(value).filter((child): child is object => typeof child === "object" && child !== null);
}

/** Whether `test` holds for a node or any below it, not counting what lies below one that meets `stop`. */
export function holds(
  node: object,
  test: (node: object) => boolean,
  stop?: (node: object) => boolean,
): boolean {
  return test(node) || (!stop?.(node) && childrenOf(node).some((child) => holds(child, test, stop)));
}

/** `*` and `COLUMNS(…)` stand for several columns, and name them themselves. */
export function hasStar(expr: Expr): boolean {
  return holds(expr, (node) => isExpr(node) && node.class === "STAR", isQuery);
}

/** A fault of the text itself, which no look at the data could mend. */
export class SqlTextError extends FanwiseError {}

export function sqlError(message: string): FanwiseError {
  return new SqlTextError("SQL_ERROR", message);
}
