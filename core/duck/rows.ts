import { FanwiseError } from "../errors.ts";
import { batchesOf } from "../operators/operator.ts";
import { nameAt, selectList, subquery } from "../sql/text.ts";
import { type Column, parseType, printType, mapScalars } from "../sql/types.ts";
import type { Batches } from "../stage.ts";
import type { Duck } from "./engine.ts";
import { readableType } from "./read-scalar.ts";
import { objectMaker, vectorReader } from "./read-vector.ts";

/** The rows of a query as plain objects, with the names of `columns`. */
export async function* readRows(
  duck: Duck,
  sql: string,
  columns: readonly Column[],
  exact: boolean,
): Batches {
  const { bindings, connection } = duck;
  const types = columns.map(({ type }) => mapScalars(parseType(type), readableType));
  const readers = types.map((type, at) => vectorReader(type, { bindings, exact, column: columns[at].name }));
  const makeRow = objectMaker(columns.map(({ name }) => name));
  // Memory is read as it lies, so every column is cast, even one that should have its type already.
  const items = types.map((type, at) => `CAST(${nameAt(at)} AS ${printType(type)})`);
  const result = await connection.stream(
    `SELECT ${selectList(items)} FROM ${subquery(
      sql,
      columns.map((_, at) => nameAt(at)),
    )}`,
  );
  try {
    for (let chunk; (chunk = await result.fetchChunk()) && chunk.rowCount > 0;) {
      const { chunk: memory, rowCount } = chunk;
      const rowAt = makeRow(
        readers.map((read, at) => read(bindings.data_chunk_get_vector(memory, at), rowCount)),
      );
      const rows = new Array<unknown>(rowCount);
      for (let row = 0; row < rowCount; row++) rows[row] = rowAt(row);
      // The garbage collector cannot see how much text a chunk holds, and would free it late.
      chunk.reset();
      yield* batchesOf(rows);
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_STRING_TOO_LONG") throw error;
    throw new FanwiseError(
      "BAD_RECORD",
      "A value is over 512 MiB, too long for a JavaScript string. Shorten it in SQL, or write the rows to files.",
    );
  } finally {
    result.closeSync();
  }
}
