/** The answers to `DESCRIBE` and `SHOW TABLES`, as queries of constant rows. */
import { noRows, quoteName, quoteText, subquery } from "../../../core/sql/text.ts";
import type { Draft } from "./draft.ts";
import type { Inputs } from "./inputs.ts";
import { sqlError } from "./tree.ts";

/** What the parser makes of `SHOW TABLES` and `SHOW ALL TABLES`. */
const TABLES = ['"tables"', "__show_tables_expanded"];

export async function description(sql: string, { binder, label }: Draft): Promise<string> {
  const columns = await binder.columnsOf({ label, sql: () => Promise.resolve(sql) });
  const rows = columns.map(({ name, type }) => [name, type, "YES"]);
  return textRows(["column_name", "column_type", "null", "key", "default", "extra"], rows);
}

export async function listing(what: string, inputs: Inputs): Promise<string> {
  if (!TABLES.includes(what)) throw sqlError("SHOW can list only TABLES, or the columns of one.");
  const rows = (await inputs.names()).map((name) => [name]);
  return textRows(["name"], rows);
}

/** Short rows are filled with null. */
function textRows(names: readonly string[], rows: readonly (readonly string[])[]): string {
  const cell = (text: string | undefined): string =>
    text === undefined ? "CAST(NULL AS VARCHAR)" : quoteText(text);
  const values = rows.map((row) => `(${names.map((_, at) => cell(row[at])).join(", ")})`);
  const sql = rows.length > 0 ? `VALUES ${values.join(", ")}` : noRows(names.map(() => "VARCHAR"));
  return `SELECT * FROM ${subquery(sql, names.map(quoteName))}`;
}
