/**
 * Cuts a task's rows into those of each file.
 *
 * DuckDB's own partitioned `COPY` holds buffers for every open file, starts a second file for a folder when there are
 * many, and names folders in its own way. So the rows are sorted into a table, which can spill, and each file is a
 * range of that table.
 */
import { FanwiseError } from "../../errors.ts";
import { TASK_FILES_MAX } from "../../limits.ts";
import { nameAt } from "../../sql/text.ts";
import { folderName, folderText } from "../folder-names.ts";
import type { OpenQuery } from "../query.ts";

export interface Cuts {
  /** Positions in the query's columns, outermost folder first. */
  readonly partitionBy: readonly number[];
  /** Positions too. */
  readonly sortBy: readonly number[];
  readonly maxRecordsPerFile?: number;
}

export interface Piece {
  /** What follows `FROM` in a query of its rows. */
  readonly from: string;
  readonly folders: readonly string[];
}

export async function cutIntoPieces(
  { sql, columns, site }: OpenQuery,
  names: readonly string[],
  { partitionBy, sortBy, maxRecordsPerFile = Number.MAX_SAFE_INTEGER }: Cuts,
): Promise<Piece[]> {
  // Nulls come first in Spark, which trusts the order of a sorted bucket.
  const order = sortBy.map((at) => `${nameAt(at)} NULLS FIRST`);
  if (partitionBy.length === 0 && maxRecordsPerFile === Number.MAX_SAFE_INTEGER)
    return [{ from: order.length > 0 ? sorted(sql, order) : `(${sql})`, folders: [] }];

  const table = site.newTable();
  const keys = partitionBy.map((_, at) => `k${at}`);
  // As bytes, since values that compare equal but read differently, such as 0.0 and -0.0, need a folder each.
  const texts = partitionBy.map((column, at) => `encode(CAST(${nameAt(column)} AS VARCHAR)) AS ${keys[at]}`);
  const kept = columns.flatMap((_, at) => (partitionBy.includes(at) ? [] : [nameAt(at)]));
  const keyed = `SELECT ${["*", ...texts].join(", ")} FROM (${sql})`;
  const from = keys.length + order.length > 0 ? sorted(keyed, [...keys, ...order]) : `(${keyed})`;
  await site.duck.run(`CREATE TEMP TABLE ${table} AS SELECT ${[...kept, ...keys].join(", ")} FROM ${from}`);
  await site.check();

  const ranges = await site.duck.all<[start: bigint, end: bigint, ...texts: (Uint8Array | null)[]]>(
    `SELECT ${["coalesce(min(rowid), 0)", "coalesce(max(rowid) + 1, 0)", ...keys].join(", ")} FROM ${table}
     GROUP BY ALL ORDER BY 1 LIMIT ${TASK_FILES_MAX + 1}`,
  );
  const pieces: Piece[] = [];
  for (const [start, end, ...values] of ranges) {
    const folders = partitionBy.map((column, at) => {
      const bytes = values[at];
      return folderName(
        names[column],
        bytes && folderText(Buffer.from(bytes).toString(), columns[column].type),
      );
    });
    let next = Number(start);
    do {
      const [first, last] = [next, Math.min((next += maxRecordsPerFile), Number(end))];
      pieces.push({ from: `${table} WHERE rowid >= ${first} AND rowid < ${last}`, folders });
      if (pieces.length > TASK_FILES_MAX) throw tooManyFiles(partitionBy.map((at) => names[at]));
    } while (next < end);
  }
  return pieces;
}

/** Rows that tie keep their order, which an earlier `orderBy` may have given them. */
function sorted(sql: string, order: readonly string[]): string {
  return `(SELECT *, row_number() OVER () AS place FROM (${sql})) ORDER BY ${order.join(", ")}, place`;
}

function tooManyFiles(partitionBy: readonly string[]): FanwiseError {
  return new FanwiseError(
    "BAD_ARGUMENT",
    `One task would write more than ${TASK_FILES_MAX} files. ` +
      (partitionBy.length > 0
        ? `Use bucketBy for ${partitionBy.join(", ")}, or partitionBy columns that have fewer values.`
        : "Raise maxRecordsPerFile."),
  );
}
