import type { Column } from "../sql/types.ts";
import type { Batches } from "../stage.ts";
import type { Duck } from "./engine.ts";

/** The rows of a query as plain objects, with the names of `columns`. */
export async function* readRows(
  duck: Duck,
  sql: string,
  columns: readonly Column[],
  exact: boolean,
): Batches {
  const rows = await duck.all(sql);
  const plain = (value: unknown): unknown => (typeof value === "bigint" && !exact ? Number(value) : value);
  yield rows.map((row) => Object.fromEntries(columns.map(({ name }, at) => [name, plain(row[at])])));
}
