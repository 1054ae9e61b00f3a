/** Finds the values of a `PIVOT` that does not list them, with a query of its own. */
import { PIVOT_VALUES_MAX } from "../../../core/limits.ts";
import { quoteName, quoteText } from "../../../core/sql/text.ts";
import { VALUES_MARK } from "./pivot-text.ts";
import type { Draft } from "./draft.ts";
import {
  columnRef,
  type Cte,
  type PivotColumn,
  type QueryNode,
  select,
  sqlError,
  type TableRef,
} from "./tree.ts";

/** A list cannot be empty, so a pivot with no values gets this one, and its columns are left out again. */
const NO_VALUE = "fanwise_no_value";

export function isOpen({ entries }: PivotColumn): boolean {
  return entries[0]?.star_expr?.function_name === VALUES_MARK;
}

/** `pivot` has been resolved, as have the CTEs that it can see. */
export async function closePivot(pivot: TableRef, ctes: readonly Cte[], draft: Draft): Promise<void> {
  let isEmpty = false;
  for (const column of pivot.pivots?.filter(isOpen) ?? []) {
    const [entry] = column.entries;
    const given = entry.star_expr?.arguments?.[0]?.expression.subquery?.node;
    const values = await valuesOf(
      given ?? select(column.pivot_expressions, pivot.source),
      !given,
      ctes,
      draft,
    );
    isEmpty ||= values.length === 0;
    const listed = values.map((value) => ({ ...entry, star_expr: columnRef(draft.slot(quoteText(value))) }));
    column.entries =
      listed.length > 0 ? listed : [{ ...entry, star_expr: columnRef(draft.slot(`NULL AS ${NO_VALUE}`)) }];
  }
  if (!isEmpty) return;
  const kept = columnRef(draft.slot(`COLUMNS(lambda name: NOT contains(name, ${quoteText(NO_VALUE)}))`));
  draft.replace(pivot, await draft.print(select([kept], { ...pivot })), "");
}

/** As in DuckDB: as text, without null, and sorted as text unless a subquery gave the order. */
async function valuesOf(
  query: QueryNode,
  sorts: boolean,
  ctes: readonly Cte[],
  draft: Draft,
): Promise<string[]> {
  const rows = await draft.printWith(ctes, query);
  const value = quoteName("value");
  const sql =
    `SELECT ${sorts ? "DISTINCT " : ""}CAST(v AS VARCHAR) AS ${value} FROM (${rows}) AS t(v) WHERE v IS NOT NULL` +
    (sorts ? ` ORDER BY 1 LIMIT ${PIVOT_VALUES_MAX + 1}` : "");
  const label = { ...draft.label, name: "values for PIVOT" };
  const found = await draft.binder.rowsOf({ label, sql: () => Promise.resolve(sql) });
  const values = [...new Set(found.map((row) => row.value as string))];
  if (values.length <= PIVOT_VALUES_MAX) return values;
  throw sqlError(
    `A PIVOT would make more than ${PIVOT_VALUES_MAX} columns. List the wanted values with IN, or use GROUP BY.`,
  );
}
