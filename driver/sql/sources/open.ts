/** What all formats share: the listing, options, `name=value` folders, and what a manifest says of its table. */
import { isDeepStrictEqual } from "node:util";
import { FanwiseError } from "../../../core/errors.ts";
import type { FormatOptions } from "../../../core/stage.ts";
import { expanded } from "../../catalog/list-paths.ts";
import type { SavedTable } from "../../catalog/manifest.ts";
import type { ListedFile } from "../../catalog/read-folder.ts";
import { type Account, isBadRowsOption, saveToOf, skipsBadRows } from "../../inputs/bad-rows-option.ts";
import { seeListing } from "../../journal/listing.ts";
import { wholeFiles } from "../../plan/scan.ts";
import { savedBuckets } from "./buckets.ts";
import { csv } from "./csv.ts";
import { findFolders, NO_FOLDERS } from "./folders.ts";
import { json } from "./json.ts";
import { ListedSource } from "./listed-source.ts";
import { checkOptionNames } from "./option-names.ts";
import { parquet } from "./parquet/index.ts";
import type { SourceEnv, TableFormat, TableRead, TableSource } from "./source.ts";

const FORMATS: Readonly<Record<TableRead["format"], TableFormat>> = { csv, json, parquet };

export async function openSource(read: TableRead, env: SourceEnv): Promise<TableSource> {
  const format = FORMATS[read.format];
  const given = Object.fromEntries(Object.entries(read.options).filter(([, value]) => value !== undefined));
  checkOptionNames(read.format, Object.keys(given), [...format.optionNames, "hivePartitioning"]);
  const { hivePartitioning = true, ...options } = given;
  if (typeof hivePartitioning !== "boolean")
    throw new FanwiseError("BAD_OPTION", "The option hivePartitioning must be true or false.");

  const listing = expanded(await seeListing(read, env));
  if (read.tableName !== undefined && listing.files.length === 0 && !listing.whole)
    throw new FanwiseError(
      "INPUT_NOT_FOUND",
      `The table ${read.tableName} was dropped as the job began to read it.`,
    );
  const tables = savedTables(listing.files, listing.whole, read);
  const isAllSaved = listing.files.every(({ savedIn }) => savedIn !== undefined);
  const folders = hivePartitioning ? await findFolders(listing.files, read, tables, env.duck) : NO_FOLDERS;
  const files = wholeFiles(listing, read.paths, env).map((file, at) =>
    folders.columns.length > 0 ? { ...file, folderValues: folders.values[at] } : file,
  );
  const savedOptions = agreed(tables.map((table) => table.options));
  const savedColumns = savedOptions && agreed(tables.map(columnsInFiles));
  const defaults = read.format === "csv" ? sharedDialect(tables, options, read) : {};
  // Beside other tools' files, nothing else names the columns of files that have no header.
  const schema =
    !isAllSaved && { ...defaults, ...options }.header === false && options.inferSchema !== false
      ? savedColumns
      : undefined;
  const table = await format.open(
    files,
    { ...defaults, ...(schema && { schema }), ...options },
    isAllSaved ? savedColumns : undefined,
    { ...env, badRows: accountOf(read, listing.files, env) },
    listing.files.every(({ rows }) => rows !== undefined)
      ? listing.files.reduce((total, { rows = 0 }) => total + rows, 0)
      : undefined,
    folders.columns.map(({ name }) => name),
  );
  // Other options may read other values from the same bytes, and those would belong in other buckets.
  const isAsWritten = Object.entries(options).every(([name, value]) =>
    isDeepStrictEqual(value, savedOptions?.[name]),
  );
  const buckets = isAsWritten ? savedBuckets(listing) : undefined;
  return new ListedSource({ files, folderColumns: folders.columns, buckets }, table, env);
}

function accountOf(read: TableRead, files: readonly ListedFile[], env: SourceEnv): Account | undefined {
  const { badRows } = read.options;
  if (!isBadRowsOption(badRows) || !skipsBadRows(badRows)) return undefined;
  const options = Object.entries(read.options).sort(([a], [b]) => (a < b ? -1 : 1));
  const versions = files.map(({ url, version }) => [url, version]);
  return env.accountOf({ ...read, saveTo: saveToOf(badRows) }, [read.format, options, versions]);
}

/** The tables that the files were saved as. One that has no rows has no files, and is known only as `whole`. */
function savedTables(
  files: readonly ListedFile[],
  whole: ListedFile["savedIn"],
  read: TableRead,
): SavedTable[] {
  return [...new Set([whole, ...files.map(({ savedIn }) => savedIn)])].flatMap((manifest) => {
    if (manifest?.table === undefined) return [];
    if (manifest.format === read.format) return [manifest.table];
    throw new FanwiseError(
      "BAD_INPUT",
      `${read.paths.join(", ")} holds a table that was saved as ${manifest.format}, not as ${read.format}. ` +
        `Read it with fw.read.${manifest.format}.`,
    );
  });
}

/** The options that saved CSV tables were written with. One read has one dialect, so they must agree. */
function sharedDialect(tables: readonly SavedTable[], given: FormatOptions, read: TableRead): FormatOptions {
  const refusal = (what: string): FanwiseError =>
    new FanwiseError(
      "BAD_INPUT",
      `${read.paths.join(", ")} holds CSV tables that were saved ${what}. Read them apart, and unionByName them.`,
    );
  for (const name of new Set(tables.flatMap(({ options }) => Object.keys(options)))) {
    if (given[name] === undefined && agreed(tables.map(({ options }) => [options[name]])) === undefined)
      throw refusal(`with different values of the option ${name}`);
  }
  const options = tables[0]?.options ?? {};
  const names = tables.map((table) => columnsInFiles(table).map(({ name }) => name));
  if (options.header === false && given.header === undefined && !given.schema && !agreed(names))
    throw refusal("with different columns and no headers");
  return options;
}

function columnsInFiles({ columns, partitionBy }: SavedTable): SavedTable["columns"] {
  return columns.filter(({ name }) => !partitionBy.includes(name));
}

function agreed<T>(values: readonly T[]): T | undefined {
  return values.every((value) => isDeepStrictEqual(value, values[0])) ? values[0] : undefined;
}
