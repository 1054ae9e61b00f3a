import type { DuckDBValue } from "@duckdb/node-api";
import { nameAt, selectList } from "../sql/text.ts";
import { type Column, parseType, printType, type Scalar, type TypeTree, mapScalars } from "../sql/types.ts";
import type { Batches } from "../stage.ts";
import type { Site } from "../tables/site.ts";
import type { Duck } from "./engine.ts";
import { scalarFit } from "./write-scalar.ts";
import { Converter, misfit, type Unchecked } from "./write-value.ts";

/** Puts records in a temporary table, and gives a `SELECT` of them in order, with exactly these columns. */
export async function loadRecords(site: Site, records: Batches, columns: readonly Column[]): Promise<string> {
  const { duck } = site;
  if (columns.length === 0) {
    let count = 0;
    for await (const batch of records) count += batch.length;
    return `SELECT ${selectList([])} FROM range(${count})`;
  }
  const fields = columns.map(({ name, type }) => ({ name, type: parseType(type) }));
  const converter = new Converter(duck.api);
  const convert = converter.row(fields);
  const stored = (type: Scalar): string => (scalarFit(type, duck.api) ? type.text : "VARCHAR");
  const table = site.newTable();
  const definitions = fields.map(({ type }, at) => `${nameAt(at)} ${printType(mapScalars(type, stored))}`);
  await duck.run(`CREATE TABLE ${table} (${definitions.join(", ")})`);

  const appender = await duck.connection.createAppender(table);
  try {
    const types = fields.map((_, at) => appender.columnType(at));
    const rowsMax = duck.bindings.vector_size();
    for await (const batch of records) {
      for (let start = 0; start < batch.length; start += rowsMax) {
        const rows = batch.slice(start, start + rowsMax).map(convert);
        const chunk = duck.api.DuckDBDataChunk.create(types, rows.length);
        for (let at = 0; at < types.length; at++)
          chunk.setColumnValues(
            at,
            rows.map((row): DuckDBValue => row[at]),
          );
        appender.appendDataChunk(chunk);
        chunk.reset();
      }
      for (const unchecked of converter.unchecked) await checkTexts(duck, unchecked);
    }
    appender.flushSync();
  } finally {
    appender.clear();
    appender.closeSync();
  }
  return `SELECT ${fields.map(({ type }, at) => `${cast(nameAt(at), type)} AS ${nameAt(at)}`).join(", ")} FROM ${table}`;
}

/** Cast straight to `VARIANT`, the text of a JSON value would stay text. */
function cast(value: string, type: TypeTree): string {
  const parsed = mapScalars(type, ({ name, text }) => (name === "VARIANT" ? "JSON" : text));
  return `CAST(CAST(${value} AS ${printType(parsed)}) AS ${printType(type)})`;
}

/** The cast in the query would not name the column, and might never meet the value. */
async function checkTexts(duck: Duck, { path, type, texts }: Unchecked): Promise<void> {
  if (texts.size === 0) return;
  const [unfit] = await duck.all<[string]>(
    `SELECT v FROM unnest($1) AS t(v) WHERE TRY(${cast("v", type)} IS NOT NULL) IS NULL LIMIT 1`,
    [duck.api.listValue([...texts])],
  );
  if (unfit) throw misfit(path, type, unfit[0]);
  texts.clear();
}
