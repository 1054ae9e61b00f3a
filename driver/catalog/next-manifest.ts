/** What a write makes of a folder's manifest. */
import { isDeepStrictEqual } from "node:util";
import { WriteConflictError } from "../../core/errors.ts";
import { commitTag, isPartName } from "../../core/formats/part-names.ts";
import { COMMIT_IDS_KEPT } from "../../core/limits.ts";
import type { ObjectInfo } from "../../core/store/store.ts";
import { joinUrl, nameOf } from "../../core/store/url.ts";
import { checkSpeltAlike, foldersKey } from "./folder-values.ts";
import { type Manifest, MANIFEST_VERSION, type SavedFile, type SavedTable } from "./manifest.ts";
import { pathIn } from "./read-folder.ts";

export interface Change extends Pick<Manifest, "format" | "partitioning" | "table" | "files"> {
  readonly folder: string;
  readonly commitId: string;
  /** Which of the data that is there it takes the place of. */
  readonly replaces: "nothing" | "itsFolders" | "everything";
}

/** `foreign` are the other files that the folder holds now. The result has those that the change replaces. */
export function nextManifest(
  old: Manifest | undefined,
  change: Change,
  foreign: readonly ObjectInfo[],
): { manifest: Manifest; replaced: ObjectInfo[] } {
  const { folder, format, partitioning, table, commitId, replaces } = change;
  const base = replaces === "everything" ? undefined : old;
  if (base && table) checkSameTable(base.table, table, folder);
  const isReplaced = replacedBy(change);
  const kept = base?.files.filter(({ name }) => !isReplaced(name)) ?? [];
  const replaced = foreign.filter(({ url }) => isReplaced(pathIn(folder, url)));
  if (replaces === "itsFolders")
    checkSpeltAlike(
      change,
      foreign.map(({ url }) => pathIn(folder, url)),
    );
  const isBucketed = kept.length === 0 || isDeepStrictEqual(base?.table?.bucketing, table?.bucketing);
  const files = [...kept, ...change.files];
  const manifest: Manifest = {
    version: MANIFEST_VERSION,
    format,
    partitioning: kept.length === 0 || base?.partitioning?.id === partitioning?.id ? partitioning : undefined,
    table: table && { ...table, bucketing: isBucketed ? table.bucketing : undefined },
    files: isBucketed ? files : files.map((file): SavedFile => ({ ...file, bucket: undefined })),
    replaced: [
      ...(base?.replaced.filter(({ path }) => !isReplaced(path)) ?? []),
      ...replaced.map(({ url, version, modifiedMs }) => ({ path: pathIn(folder, url), version, modifiedMs })),
    ],
    commits: [...(old?.commits ?? []), commitId].slice(-COMMIT_IDS_KEPT),
  };
  return { manifest, replaced };
}

/**
 * The parts of `old` that are not among `kept`, with those that an earlier overwrite failed to delete. Any other part
 * may be of a write that is under way.
 */
export function obsoleteParts(
  old: Manifest,
  kept: readonly SavedFile[],
  present: readonly ObjectInfo[],
  folder: string,
): string[] {
  const tags = old.commits.map(commitTag);
  const leftOver = present
    .map(({ url }) => pathIn(folder, url))
    .filter((path) => isPartName(nameOf(path)) && tags.some((tag) => nameOf(path).includes(tag)));
  const obsolete = new Set([...old.files.map(({ name }) => name), ...leftOver]);
  for (const { name } of kept) obsolete.delete(name);
  return [...obsolete].map((name) => joinUrl(folder, name));
}

/** A manifest forgets the ids of old commits, but their files still have them in their names. */
export function hasCommit(manifest: Manifest | undefined, commitId: string): boolean {
  if (manifest === undefined) return false;
  const tag = commitTag(commitId);
  return manifest.commits.includes(commitId) || manifest.files.some(({ name }) => nameOf(name).includes(tag));
}

/** The files among `present` that the manifest has replaced. */
export function leftOverOf(manifest: Manifest, present: readonly ObjectInfo[], folder: string): string[] {
  const replaced = new Map(manifest.replaced.map((file) => [joinUrl(folder, file.path), file]));
  const foreign = present.filter(({ url, version, modifiedMs }) => {
    const old = replaced.get(url);
    return old?.version === version && (old.modifiedMs ?? modifiedMs) === modifiedMs;
  });
  return [...obsoleteParts(manifest, manifest.files, present, folder), ...foreign.map(({ url }) => url)];
}

/** Tells by a file's path from the folder. */
function replacedBy({ replaces, files, table }: Change): (path: string) => boolean {
  if (replaces !== "itsFolders") return () => replaces === "everything";
  const written = new Set(files.map(({ name }) => foldersKey(name, table)));
  return (path) => written.has(foldersKey(path, table));
}

/** The write was made to fit the table that it found, so only another writer can have caused a difference. */
function checkSameTable(old: SavedTable | undefined, table: SavedTable, folder: string): void {
  const changed = (["columns", "partitionBy", "options"] as const).find(
    (part) => !isDeepStrictEqual(old?.[part], table[part]),
  );
  if (changed !== undefined) throw otherTableError(changed === "partitionBy" ? "folders" : changed, folder);
}

export function otherTableError(what: string, folder: string): WriteConflictError {
  return new WriteConflictError(
    `Another job saved a table with other ${what} to ${folder} first. Nothing of this write was kept. Run it again.`,
  );
}
