/** A stand-in table is made from the names of types, which lack a column's collation. Only DuckDB's catalog tells it. */
import type { Duck } from "../../core/duck/engine.ts";
import { quoteName } from "../../core/sql/text.ts";

/** A query of `table`, which stands in for the rows of `sql`, with the collations that these have. */
export async function collatedRows(
  duck: Duck,
  table: string,
  sql: string,
  names: readonly string[],
): Promise<string> {
  const collated = (await collationsOf(duck, sql, names.length)).map(([at, collation]) => {
    const name = quoteName(names[at]);
    return `${name} COLLATE ${collation} AS ${name}`;
  });
  return `SELECT * ${collated.length === 0 ? "" : `REPLACE (${collated.join(", ")}) `}FROM ${table}`;
}

async function collationsOf(
  duck: Duck,
  sql: string,
  width: number,
): Promise<[column: number, collation: string][]> {
  if (!/\bcollate\b/i.test(sql)) return [];
  const [probe, names] = [duck.newName(), Array.from({ length: width }, (_, at) => `c${at}`)];
  await duck.run(`CREATE TABLE ${probe} AS FROM (${sql}) AS q(${names}) LIMIT 0`);
  const [[made]] = await duck.all<[string]>("SELECT sql FROM duckdb_tables() WHERE table_name = $1", [probe]);
  await duck.run(`DROP TABLE ${probe}`);
  return [...made.matchAll(/\bc(\d+) VARCHAR COLLATE ([\w.]+)/g)].map(([, at, collation]) => [
    Number(at),
    collation,
  ]);
}
