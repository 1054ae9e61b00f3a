/** `_fanwise.json`: which files of a folder are its saved dataset. Replacing it is what commits a write. */
import { FanwiseError, hasCode } from "../../core/errors.ts";
import { isPartName, MANIFEST_NAME, SUCCESS_NAME } from "../../core/formats/part-names.ts";
import { PARTITIONS_MAX } from "../../core/limits.ts";
import { foldName } from "../../core/sql/text.ts";
import { type Column, parseType } from "../../core/sql/types.ts";
import type { FormatOptions } from "../../core/stage.ts";
import { readAll, type Store } from "../../core/store/store.ts";
import { joinUrl, nameOf, parentOf } from "../../core/store/url.ts";
import { parseFolderName } from "../../core/tables/folder-names.ts";
import { TABLE_FORMATS } from "../../core/tables/table-formats.ts";
import type { Bucketing } from "../sql/sources/source.ts";

export { MANIFEST_NAME, SUCCESS_NAME };
/** Version 1 had no tables. */
export const MANIFEST_VERSION = 2;

export interface Manifest {
  readonly version: number;
  readonly format: string;
  readonly partitioning?: SavedPartitioning;
  /** Set if a DataFrame was saved. The format is then `parquet`, `csv` or `json`. */
  readonly table?: SavedTable;
  /** In the order of their records. */
  readonly files: readonly SavedFile[];
  /** Other tools' files that an overwrite replaced. They do not count, even before they are deleted. */
  readonly replaced: readonly ReplacedFile[];
  /** The latest writes, newest last. A writer that finds its own id here is done. */
  readonly commits: readonly string[];
}

export interface SavedTable {
  /** In the order that a read gives them: those in the files, then those of `partitionBy`. */
  readonly columns: readonly Column[];
  /** The columns whose values are in the names of folders, outermost first, and not in the files. */
  readonly partitionBy: readonly string[];
  /** If set, every file has a `bucket`. */
  readonly bucketing?: Bucketing;
  /** The options with which the format's reader gives back what was written. */
  readonly options: FormatOptions;
  /** It was saved with `escapeFormulas`, and so are rows that are added to it. */
  readonly escapesFormulas?: true;
}

export interface SavedFile {
  /** Its path from the folder. In a table with `partitionBy`, that starts with its `name=value` folders. */
  readonly name: string;
  readonly partition: number;
  readonly bucket?: number;
  /** Only in a table. */
  readonly rows?: number;
  readonly size: number;
  /** Ids of the classes whose instances it holds. */
  readonly classes?: readonly string[];
}

export interface ReplacedFile {
  readonly path: string;
  readonly version: string;
  /** On S3 the same bytes have the same version, so only this tells a file that was put back. */
  readonly modifiedMs?: number;
}

export interface SavedPartitioning {
  readonly id: string;
  readonly kind: "hash" | "range" | "custom";
  readonly count: number;
  /** For ranges: a frame of the bounds, in base64. */
  readonly bounds?: string;
  readonly ascending?: boolean;
}

/** The folders above this one whose tables could have files in it, nearest first. */
export function enclosingFolders(folder: string): string[] {
  const isValue = parseFolderName(nameOf(folder)) !== undefined;
  return isValue ? [parentOf(folder), ...enclosingFolders(parentOf(folder))] : [];
}

/** Resolves to `undefined` if the folder has none. `version` is the store's, for a conditional write. */
export async function readManifest(
  folder: string,
  store: Store,
): Promise<{ manifest: Manifest; version: string } | undefined> {
  const url = joinUrl(folder, MANIFEST_NAME);
  for (;;) {
    const version = (await store.head(url))?.version;
    if (version === undefined) return undefined;
    try {
      return { manifest: await parseManifest(String(await readAll(store, url, { version })), url), version };
    } catch (error) {
      // Some writer has got through, so this cannot go on for ever without progress.
      if (!hasCode(error, "OBJECT_CHANGED", "OBJECT_NOT_FOUND")) throw error;
    }
  }
}

/** For one of `enclosingFolders`, which the user did not name and may have no right to read. */
export async function tableAbove(folder: string, store: Store): ReturnType<typeof readManifest> {
  try {
    const found = await readManifest(folder, store);
    return found?.manifest.table?.partitionBy.length ? found : undefined;
  } catch (error) {
    if (hasCode(error, "STORE_DENIED")) return undefined;
    throw error;
  }
}

async function parseManifest(text: string, url: string): Promise<Manifest> {
  const damaged = (reason: string): FanwiseError =>
    new FanwiseError(
      "CORRUPT_DATA",
      `${url} is damaged: ${reason}. Restore it, or delete its folder and save again.`,
    );
  let json: { version?: unknown } | null;
  try {
    json = JSON.parse(text) as typeof json;
  } catch {
    throw damaged("it is not JSON");
  }
  if (typeof json?.version === "number" && json.version > MANIFEST_VERSION) {
    throw new FanwiseError(
      "NEWER_FORMAT",
      `${url} has format version ${json.version}, and this release reads up to ${MANIFEST_VERSION}. Upgrade fanwise.`,
    );
  }
  // Loaded late: most jobs never meet a manifest.
  const { z } = await import("zod");
  const natural = z.int().nonnegative();
  const count = z.int().positive().max(PARTITIONS_MAX);
  const parsed = z
    .object({
      version: z.literal([1, MANIFEST_VERSION]),
      format: z.string(),
      partitioning: z
        .object({
          id: z.string(),
          kind: z.enum(["hash", "range", "custom"]),
          count,
          bounds: z.string().optional(),
          ascending: z.boolean().optional(),
        })
        .optional(),
      table: z
        .object({
          columns: z
            .array(z.object({ name: z.string(), type: z.string().refine(isOnlyAType, "not a type") }))
            .min(1),
          partitionBy: z.array(z.string()),
          bucketing: z.object({ columns: z.array(z.string()).min(1), count }).optional(),
          options: z.record(z.string(), z.unknown()),
          escapesFormulas: z.literal(true).optional(),
        })
        .optional(),
      files: z.array(
        z.object({
          name: z.string(),
          partition: natural,
          bucket: natural.optional(),
          rows: natural.optional(),
          size: natural,
          classes: z.array(z.string()).optional(),
        }),
      ),
      replaced: z.array(
        z.object({ path: z.string(), version: z.string(), modifiedMs: z.number().optional() }),
      ),
      commits: z.array(z.string()),
    })
    .safeParse(json);
  if (!parsed.success) {
    const [{ path, message }] = parsed.error.issues;
    throw damaged(`${path.join(".") || "its content"}: ${message}`);
  }
  const fault = contradictionIn(parsed.data);
  if (fault !== undefined) throw damaged(fault);
  return parsed.data;
}

function contradictionIn({ format, files, partitioning, table }: Manifest): string | undefined {
  const { columns = [], partitionBy = [], bucketing } = table ?? {};
  if (table && !Object.hasOwn(TABLE_FORMATS, format)) return "format: not that of a table";
  if (table && format === "csv" && !isDialect(table.options)) return "table.options: not those of CSV";
  if (hasTwice(columns.map(({ name }) => foldName(name))) || hasTwice(partitionBy))
    return "table: it has a column twice";
  // Its records would count twice.
  if (hasTwice(files.map(({ name }) => name))) return "files: one is listed twice";
  const unknown = [...partitionBy, ...(bucketing?.columns ?? [])].find(
    (name) => !columns.some((column) => column.name === name),
  );
  if (unknown !== undefined) return `table: it has no column ${unknown}`;
  for (const [at, { name, partition, bucket }] of files.entries()) {
    // An overwrite deletes these, so none may lead out of the folder.
    if (!isPartPath(name, partitionBy)) return `files.${at}.name: not the name of a part`;
    if (partition >= (partitioning?.count ?? Infinity)) return "files: a partition is out of range";
    if (bucketing && (bucket ?? Infinity) >= bucketing.count) return `files.${at}.bucket: out of range`;
  }
  return undefined;
}

function hasTwice(names: readonly string[]): boolean {
  return new Set(names).size < names.length;
}

function isDialect({ header, delimiter, quote, escape }: FormatOptions): boolean {
  const isSign = (sign: unknown): boolean => typeof sign === "string" && sign.length === 1;
  return typeof header === "boolean" && [delimiter, quote, escape].every(isSign);
}

/** Types go into SQL as they are, so none may close a bracket that it did not open, or start a comment. */
function isOnlyAType(type: string): boolean {
  // A letter before a quote would start a string with other rules of escape.
  let rest = type.replace(/"[^"\0]*"|(?<!\w)'[^'\0]*'/g, " ");
  for (let before; before !== rest;) [before, rest] = [rest, rest.replace(/\([\w ,[\]]*\)/g, " ")];
  try {
    parseType(type);
  } catch {
    return false;
  }
  return /^[\w [\]]+$/.test(rest);
}

function isPartPath(path: string, partitionBy: readonly string[]): boolean {
  const names = path.split("/");
  return (
    !path.includes("\\") &&
    names.length === partitionBy.length + 1 &&
    isPartName(names[partitionBy.length]) &&
    partitionBy.every((name, at) => parseFolderName(names[at])?.name === name)
  );
}
