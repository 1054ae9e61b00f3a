/**
 * Cuts a task's rows into those of each file.
 *
 * DuckDB's own partitioned `COPY` holds buffers for every open file, starts a second file for a folder when there are
 * many, and names folders in its own way. So the rows go into a table, which can spill, and each file is a query of
 * that table. For many files the table is sorted first, so that each is a range.
 */
import { duckMessage } from "../../duck/errors.ts";
import { FanwiseError } from "../../errors.ts";
import { TASK_FILES_MAX, UNSORTED_FILES_MAX } from "../../limits.ts";
import { nameAt, quoteBytes } from "../../sql/text.ts";
import { folderName, folderText } from "../folder-names.ts";
import type { OpenQuery } from "../query.ts";
import type { Site } from "../site.ts";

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

/** The rows of a file are `count` of those with its folder values, after the first `offset`. */
interface Share {
  readonly values: readonly (Uint8Array | null)[];
  readonly offset: number;
  readonly count: number;
}

export async function cutIntoPieces(
  { sql, columns, site }: OpenQuery,
  names: readonly string[],
  { partitionBy, sortBy, maxRecordsPerFile }: Cuts,
): Promise<Piece[]> {
  // Nulls come first in Spark, which trusts the order of a sorted bucket.
  const order = sortBy.filter((at) => !partitionBy.includes(at)).map((at) => `${nameAt(at)} NULLS FIRST`);
  // Rows that tie keep their order, which an earlier `orderBy` may have given them.
  const orderBy = (terms: readonly string[], place: string): string =>
    terms.length > 0 ? ` ORDER BY ${[...terms, place].join(", ")}` : "";
  if (partitionBy.length === 0 && maxRecordsPerFile === undefined)
    return [{ from: `(${sql})${orderBy(order, "row_number() OVER ()")}`, folders: [] }];

  const table = site.newTable();
  const keys = partitionBy.map((_, at) => `k${at}`);
  // As bytes, since values that compare equal but read differently, such as 0.0 and -0.0, need a folder each.
  const texts = partitionBy.map((column, at) => `encode(CAST(${nameAt(column)} AS VARCHAR)) AS ${keys[at]}`);
  const kept = columns.flatMap((_, at) => (partitionBy.includes(at) ? [] : [nameAt(at)]));
  await site.duck.run(`CREATE TEMP TABLE ${table} AS SELECT ${[...kept, ...texts].join(", ")} FROM (${sql})`);
  await site.check();

  const shares = await sharesOf(table, keys, maxRecordsPerFile, site);
  if (shares.length > TASK_FILES_MAX) throw tooManyFiles(partitionBy.map((at) => names[at]));
  let inOrder = keys.length + order.length === 0 ? table : undefined;
  if (shares.length > UNSORTED_FILES_MAX)
    inOrder ??= await tryToSort(
      `SELECT ${kept.join(", ")} FROM ${table}${orderBy([...keys, ...order], "rowid")}`,
      site,
    );

  let end = 0;
  return shares.map(({ values, offset, count }) => {
    const folders = partitionBy.map((column, at) => {
      const bytes = values[at];
      return folderName(
        names[column],
        bytes && folderText(Buffer.from(bytes).toString(), columns[column].type),
      );
    });
    if (inOrder) return { from: `${inOrder} WHERE rowid >= ${end} AND rowid < ${(end += count)}`, folders };
    const tests = values.map((bytes, at) => `${keys[at]} ${bytes ? `= ${quoteBytes(bytes)}` : "IS NULL"}`);
    const limit = maxRecordsPerFile === undefined ? "" : ` LIMIT ${count} OFFSET ${offset}`;
    return {
      from: `${table} WHERE ${tests.join(" AND ") || "true"}${orderBy(order, "rowid")}${limit}`,
      folders,
    };
  });
}

/** In the order of the keys. It stops once there are too many. */
async function sharesOf(
  table: string,
  keys: readonly string[],
  most: number | undefined,
  site: Site,
): Promise<Share[]> {
  const groups = await site.duck.all<[rows: bigint, ...values: (Uint8Array | null)[]]>(
    keys.length === 0
      ? `SELECT count(*) FROM ${table}`
      : `SELECT count(*), ${keys.join(", ")} FROM ${table} GROUP BY ALL ORDER BY ${keys.join(", ")} LIMIT ${TASK_FILES_MAX + 1}`,
  );
  const shares: Share[] = [];
  for (const [rows, ...values] of groups) {
    let offset = 0;
    do {
      const count = Math.min(most ?? Infinity, Number(rows) - offset);
      shares.push({ values, offset, count });
      offset += count;
    } while (offset < rows && shares.length <= TASK_FILES_MAX);
  }
  return shares;
}

/** Gives a new table. DuckDB's sort spills, yet runs out of memory on rows of a few kilobytes. */
async function tryToSort(query: string, site: Site): Promise<string | undefined> {
  const table = site.newTable();
  try {
    await site.duck.run(`CREATE TEMP TABLE ${table} AS ${query}`);
    return table;
  } catch (error) {
    if (duckMessage(error).startsWith("Out of Memory")) return undefined;
    throw error;
  }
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
