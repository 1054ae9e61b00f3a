/** The folders and buckets of a write: what was asked for, what the target already has, and whether the columns allow it. */
import { canBucket } from "../../../core/duck/murmur3.ts";
import { isGzip } from "../../../core/formats/gzip.ts";
import { concat, openFile } from "../../../core/formats/open-file.ts";
import { KIB } from "../../../core/limits.ts";
import { foldName } from "../../../core/sql/text.ts";
import { type Column, parseType } from "../../../core/sql/types.ts";
import type { FileSplit } from "../../../core/stage.ts";
import { listAll } from "../../../core/store/store.ts";
import { parseFolderName } from "../../../core/tables/folder-names.ts";
import type { Call } from "../../api/call.ts";
import { foreignAmong } from "../../catalog/foreign-files.ts";
import type { SavedTable } from "../../catalog/manifest.ts";
import { isHidden, pathIn } from "../../catalog/read-folder.ts";
import type { Bucketing } from "../sources/source.ts";

const HEADER_BYTES = 16 * KIB;

export interface Layout {
  readonly partitionBy: readonly string[];
  readonly bucketing?: Bucketing;
  readonly sortBy: readonly string[];
}

/** Rows that are added to a table take its layout. They may repeat it, but not ask for another. */
export function layoutWithin(call: Call, asked: Layout, saved: SavedTable, folder: string): Layout {
  const describe = (bucketing: Bucketing | undefined): string =>
    bucketing ? `bucketBy(${bucketing.count}, ${bucketing.columns.join(", ")})` : "no buckets";
  const { bucketing } = saved;
  if (
    asked.bucketing &&
    !(asked.bucketing.count === bucketing?.count && areSame(asked.bucketing.columns, bucketing.columns))
  )
    throw otherLayout(call, describe(asked.bucketing), describe(bucketing), folder);
  return { ...inFolders(call, asked, saved.partitionBy, folder), bucketing };
}

/** The same for a folder with no manifest, in which only other tools' files show a layout. */
export async function layoutAmongForeign(
  call: Call,
  asked: Layout,
  folder: string,
  delimiter?: string,
): Promise<Layout> {
  const { store } = call.session;
  const foreign = await foreignAmong(await listAll(store, folder), folder, undefined, store);
  const file = foreign.find(({ url, size }) => size > 0 && !isHidden(url, folder));
  if (file === undefined) return asked;
  if (delimiter !== undefined) await checkDelimiter(call, file, delimiter);
  const folders = pathIn(folder, file.url).split("/").slice(0, -1);
  return inFolders(
    call,
    asked,
    folders.flatMap((name) => parseFolderName(name)?.name ?? []),
    folder,
  );
}

/** The layout with each name spelt as in `columns`. */
export function checkedLayout(call: Call, layout: Layout, columns: readonly Column[]): Layout {
  const find = (method: string, names: readonly string[], allows: (type: string) => boolean): string[] =>
    names.map((name, at) => {
      const column = columns.find((each) => foldName(each.name) === foldName(name));
      if (column === undefined) {
        const known = columns.map((each) => each.name).join(", ");
        throw call.error(`has no column ${name} for ${method}. The columns are ${known}.`);
      }
      if (names.findIndex((each) => foldName(each) === foldName(name)) < at)
        throw call.error(`was given ${name} twice for ${method}.`);
      if (!allows(column.type))
        throw call.error(`cannot use ${name} for ${method}, as it is ${column.type}. Cast it to VARCHAR.`);
      return column.name;
    });
  const partitionBy = find("partitionBy", layout.partitionBy, canNameFolder);
  if (partitionBy.length === columns.length)
    throw call.error("cannot use every column for partitionBy, as the files would have none. Leave one out.");
  return {
    partitionBy,
    bucketing: layout.bucketing && {
      columns: find("bucketBy", layout.bucketing.columns, canBucket),
      count: layout.bucketing.count,
    },
    sortBy: find("sortBy", layout.sortBy, () => true),
  };
}

/** A folder of CSV files with two delimiters could not be read again. */
async function checkDelimiter(
  call: Call,
  file: Omit<FileSplit, "start" | "end">,
  delimiter: string,
): Promise<void> {
  const head = await concat(
    openFile({ ...file, start: 0, end: 0 }, call.session.store).bytes(0, Math.min(file.size, HEADER_BYTES)),
  );
  const [header] = head
    .toString("latin1")
    .replace(/"[^"]*"/g, "")
    .split(/[\r\n]/);
  const other = isGzip(head) || header.includes(delimiter) ? undefined : /[,;\t|]/.exec(header)?.[0];
  if (other === undefined) return;
  throw call.error(
    `would add to ${file.url}, whose fields have another delimiter. Give { delimiter: ${JSON.stringify(other)} }.`,
  );
}

function inFolders(call: Call, asked: Layout, partitionBy: readonly string[], folder: string): Layout {
  const describe = (names: readonly string[]): string =>
    names.length > 0 ? `partitionBy(${names.join(", ")})` : "no name=value folders";
  if (asked.partitionBy.length === 0 || areSame(asked.partitionBy, partitionBy))
    return { ...asked, partitionBy };
  throw otherLayout(call, describe(asked.partitionBy), describe(partitionBy), folder);
}

function otherLayout(call: Call, asked: string, saved: string, folder: string): Error {
  return call.error(
    `was given ${asked}, but ${folder} has ${saved}. Leave it out, or use the mode overwrite.`,
  );
}

function areSame(names: readonly string[], others: readonly string[]): boolean {
  return names.length === others.length && names.every((name, at) => foldName(name) === foldName(others[at]));
}

function canNameFolder(type: string): boolean {
  const tree = parseType(type);
  return tree.kind === "scalar" && !["VARIANT", "GEOMETRY"].includes(tree.name);
}
