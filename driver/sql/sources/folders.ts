/**
 * Columns in the names of folders. Reading `sales`, the file `sales/year=2024/state=AZ/a.parquet` has two of them.
 * So it has when reading `sales/year=2024`: folders of this kind that end the path count too, and none further up.
 */
import type { Duck } from "../../../core/duck/engine.ts";
import { FanwiseError } from "../../../core/errors.ts";
import { preview } from "../../../core/operators/operator.ts";
import { isNumber } from "../../../core/sql/kinds.ts";
import { foldName, quoteText } from "../../../core/sql/text.ts";
import { toUrl } from "../../../core/store/url.ts";
import { parseFolderName } from "../../../core/tables/folder-names.ts";
import { exactTests } from "../../../core/tables/read/csv/exact-casts.ts";
import { isTemporal } from "../../../core/tables/read/text/exact.ts";
import type { SavedTable } from "../../catalog/manifest.ts";
import type { ListedFile } from "../../catalog/read-folder.ts";
import type { SourceColumn, TableRead } from "./source.ts";
import { schemaIn } from "./text/schema.ts";

export interface FolderColumn extends SourceColumn {
  /** It is in the path that the user gave, and so says where the table lies more than what it holds. */
  readonly isInPath: boolean;
  /** A file that lies in no such folder. */
  readonly absentAt?: string;
  /** A folder's value does not fit the type that a schema gives. That matters only if the column is taken from folders. */
  readonly misfit?: FanwiseError;
}

export interface Folders {
  readonly columns: readonly FolderColumn[];
  /** For each file, the value of each column. */
  readonly values: readonly (readonly (string | null)[])[];
}

export const NO_FOLDERS: Folders = { columns: [], values: [] };

/** A type is taken only if each value, cast to it and back, is the same text. So `007` stays as it is. */
const INFERRED_TYPES = ["BIGINT", "DATE", "TIMESTAMP"];
/** What some tools call the null folder. As in CSV, it is null only among numbers or dates. */
const NULL_WORD = /^(NULL|null|)$/;

export async function findFolders(
  files: readonly ListedFile[],
  read: TableRead,
  tables: readonly SavedTable[],
  duck: Duck,
): Promise<Folders> {
  const saved = tables.flatMap(({ columns, partitionBy }) =>
    partitionBy.flatMap((name) => columns.filter((column) => column.name === name)),
  );
  if (files.length === 0)
    return { columns: saved.map((column) => ({ ...column, isInPath: false })), values: [] };

  const paths = files.map(({ url }) => url.split("/").slice(0, -1));
  const given = givenDepth(paths, read);
  const savedDepths = files.flatMap(({ savedIn }, at) =>
    savedIn?.table ? [paths[at].length - savedIn.table.partitionBy.length] : [],
  );
  // A saved table knows its own columns, wherever it lies.
  let first = savedDepths.reduce((a, b) => Math.min(a, b), given);
  while (savedDepths.length === 0 && first > 0 && parseFolderName(paths[0][first - 1])) first--;

  const found = new Map<string, { name: string; isInPath: boolean; texts: (string | null | undefined)[] }>();
  for (const [at, path] of paths.entries()) {
    for (let depth = first; depth < path.length; depth++) {
      const folder = parseFolderName(path[depth]);
      if (folder === undefined) continue;
      const key = foldName(folder.name);
      const column = found.get(key) ?? {
        name: folder.name,
        isInPath: true,
        texts: files.map(() => undefined),
      };
      found.set(key, column);
      column.isInPath &&= depth < given && savedDepths.length === 0;
      column.texts[at] = folder.value;
    }
  }

  const schema = found.size > 0 ? await schemaIn(read.options, duck) : undefined;
  const columns: FolderColumn[] = [];
  const values = files.map((): (string | null)[] => []);
  for (const [key, { name, isInPath, texts }] of found) {
    const distinct = [...new Set(texts)].filter((text) => typeof text === "string");
    const savedTypes = new Set(saved.filter((each) => foldName(each.name) === key).map(({ type }) => type));
    const isSaved = (at: number): boolean =>
      files[at].savedIn?.table?.partitionBy.some((each) => foldName(each) === key) ?? false;
    const foreign = [...new Set(texts.filter((_, at) => !isSaved(at)))].filter(
      (text) => typeof text === "string",
    );
    const declared = schema?.find((column) => foldName(column.name) === key);
    const type =
      declared?.type ??
      (savedTypes.size === 1 ? await firstThatHolds([...savedTypes], foreign, duck) : undefined) ??
      (savedTypes.has("VARCHAR") ? "VARCHAR" : await inferType(distinct, duck));
    const isNull = (text: string): boolean => (isNumber(type) || isTemporal(type)) && NULL_WORD.test(text);
    for (const [at, text] of texts.entries())
      values[at].push(typeof text === "string" && !isNull(text) ? text : null);
    const absentAt = files[texts.indexOf(undefined)]?.url as string | undefined;
    const misfit =
      declared &&
      (await misfitAmong(
        distinct.filter((text) => !isNull(text)),
        declared,
        duck,
      ));
    columns.push({
      name: declared?.name ?? name,
      type,
      distinct: Math.max(1, distinct.length),
      isInPath,
      absentAt,
      misfit,
    });
  }
  return { columns, values };
}

/** How many leading folders all the files share with a path that was given. A wildcard ends them. */
function givenDepth(paths: readonly (readonly string[])[], { paths: given, cwd }: TableRead): number {
  const shared = (other: readonly string[]): number => {
    const differs = paths[0].findIndex((name, depth) => name !== other[depth]);
    return differs < 0 ? paths[0].length : differs;
  };
  const ofPaths = given.reduce((most, path) => Math.max(most, shared(toUrl(path, cwd).split("/"))), 0);
  return paths.reduce((least, path) => Math.min(least, shared(path)), ofPaths);
}

async function inferType(texts: readonly string[], duck: Duck): Promise<string> {
  const telling = texts.filter((text) => !NULL_WORD.test(text));
  // DuckDB also reads words such as `infinity` as dates.
  if (telling.length === 0 || !telling.every((text) => /^-?\d/.test(text))) return "VARCHAR";
  return (await firstThatHolds(INFERRED_TYPES, telling, duck)) ?? "VARCHAR";
}

async function firstThatHolds(
  types: readonly string[],
  texts: readonly string[],
  duck: Duck,
): Promise<string | undefined> {
  if (texts.length === 0) return types[0];
  const tests = types.map(
    (type) => `bool_and(CAST(TRY_CAST(text AS ${type}) AS VARCHAR) IS NOT DISTINCT FROM text)`,
  );
  const [holds] = await duck.all(
    `SELECT ${tests.join(", ")} FROM unnest([${texts.map(quoteText).join(", ")}]) AS t(text)`,
  );
  return types.find((_, at) => holds[at]);
}

async function misfitAmong(
  texts: readonly string[],
  { name, type }: SourceColumn,
  duck: Duck,
): Promise<FanwiseError | undefined> {
  const tests = [...exactTests("text", type), `TRY(CAST(text AS ${type})) IS NOT NULL`];
  const [[text]] = await duck.all<[string | null]>(
    `SELECT min(text) FROM unnest([${texts.map(quoteText).join(", ")}]::VARCHAR[]) AS t(text) WHERE NOT (${tests.join(" AND ")})`,
  );
  if (text === null) return undefined;
  return new FanwiseError(
    "BAD_INPUT",
    `A folder has ${preview(text)} for the column ${name}, which ${type} cannot hold as it is. ` +
      "Give the column another type in schema, or leave it out.",
  );
}
