/** What a folder holds at one moment, as its manifests have it: the old data or the new, never a mix. */
import { mapConcurrently } from "../../core/concurrently.ts";
import { FanwiseError } from "../../core/errors.ts";
import { isPartName } from "../../core/formats/part-names.ts";
import { LISTING_TRIES, STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { ObjectInfo, Skips, Store } from "../../core/store/store.ts";
import { joinUrl, nameOf, parentOf } from "../../core/store/url.ts";
import { FileList, FileSorter, type ListedFile, merged } from "./file-list.ts";
import {
  enclosingFolders,
  type Manifest,
  MANIFEST_NAME,
  readManifest,
  type SavedFile,
  tableAbove,
} from "./manifest.ts";

export type { ListedFile };

export interface Folder {
  /** In the order to read them. Hidden names are still among them. */
  readonly files: FileList;
  readonly manifest?: Manifest;
  readonly consulted: Consulted;
  /** Wanted parts that no manifest lists, and which are therefore not among `files`. */
  readonly strays: readonly string[];
  /** One of those in a folder that has no manifest at all. */
  readonly orphan?: string;
}

/** For each folder whose manifest was asked for, what it said. */
export type Consulted = ReadonlyMap<string, Manifest | undefined>;

type Manifests = ReadonlyMap<string, Manifest>;

interface Listed {
  /** Other tools' files, in order. There may be millions. */
  readonly plain: FileList;
  /** Files that are named as ours. */
  readonly parts: Map<string, ObjectInfo>;
  /** The folders that have a manifest. */
  readonly saved: readonly string[];
}

/** `matters` tells, by its URL, whether a file is wanted. A manifest that lists no such file is not read. */
export async function readFolder(
  folder: string,
  store: Store,
  matters: (url: string) => boolean,
  skips: Skips,
): Promise<Folder> {
  for (let tries = 1; ; tries++) {
    const listed = await listFiles(folder, store, skips);
    const { plain, parts } = listed;
    const consulted = await manifestsIn(folder, listed, store, matters);
    const manifests = new Map([...consulted].filter((entry): entry is [string, Manifest] => !!entry[1]));
    // Of a table in many folders, a path may name only some.
    const isInReach = (parent: string, { name }: SavedFile): boolean =>
      !name.includes("/") ||
      (joinUrl(parent, name).startsWith(joinUrl(folder, "")) && matters(joinUrl(parent, name)));
    await addAppended(parts, manifests, isInReach, store);
    const isReplaced = replacedBy(manifests, listed);

    const ranks = new Map<ListedFile, string>();
    // Without a manifest that has gone since the listing, its parts would be skipped and the rest read as the whole.
    let missing = listed.saved
      .filter((each) => consulted.has(each) && !manifests.has(each))
      .map((each) => joinUrl(each, MANIFEST_NAME))
      .find((url) => !isReplaced(url));
    for (const [parent, manifest] of manifests) {
      const table = manifest.table && { savedIn: manifest };
      if (isReplaced(joinUrl(parent, MANIFEST_NAME))) continue;
      for (const [at, saved] of manifest.files.entries()) {
        if (!isInReach(parent, saved)) continue;
        const url = joinUrl(parent, saved.name);
        const object = parts.get(url);
        if (object?.size !== saved.size) missing ??= url;
        else
          ranks.set(
            { ...saved, ...object, ...table },
            joinUrl(parent, `part-${String(at).padStart(12, "0")}`),
          );
      }
    }
    if (missing === undefined) {
      const rankOf = (file: ListedFile): string => ranks.get(file) ?? file.url;
      const known = new Set([...ranks.keys()].map(({ url }) => url));
      const strays = [...parts.keys()].filter((url) => !known.has(url) && !isReplaced(url) && matters(url));
      const ours = [...ranks.keys()].sort((a, b) => (rankOf(a) < rankOf(b) ? -1 : 1));
      const files = ours.length > 0 ? new FileList(merged([plain, ours], rankOf)) : plain;
      return {
        files: manifests.size > 0 ? files.filter(({ url }) => !isReplaced(url)) : files,
        manifest: manifests.get(folder),
        consulted,
        strays,
        orphan: strays.find((url) => !possibleOwners(url).some((each) => manifests.has(each))),
      };
    }
    if (tries === LISTING_TRIES) {
      throw new FanwiseError(
        "INPUT_CHANGED",
        `${missing} is part of a saved dataset, but is missing or has another size. If the folder is being ` +
          `overwritten, run the job again. Otherwise restore the file, or save the dataset again.`,
      );
    }
  }
}

async function listFiles(folder: string, store: Store, skips: Skips): Promise<Listed> {
  const plain = new FileSorter();
  const parts = new Map<string, ObjectInfo>();
  const saved: string[] = [];
  for await (const object of store.list(folder, skips)) {
    const name = nameOf(object.url);
    if (name === MANIFEST_NAME) saved.push(parentOf(object.url));
    if (isPartName(name)) parts.set(object.url, object);
    else plain.add(object);
  }
  return { plain: plain.sorted(), parts, saved };
}

async function manifestsIn(
  folder: string,
  { plain, parts, saved }: Listed,
  store: Store,
  matters: (url: string) => boolean,
): Promise<Consulted> {
  const inUse = new Set<string>();
  for (const files of saved.some((each) => each !== folder) ? [plain, parts.values()] : []) {
    for (const { url } of files)
      if (!inUse.has(parentOf(url)) && matters(url))
        for (const owner of possibleOwners(url)) inUse.add(owner);
  }
  // The folder's own is asked for even if it was not listed: an overwrite may have switched it during the listing.
  const folders = new Set([
    folder,
    ...enclosingFolders(folder),
    ...saved.filter((each) => inUse.has(each) || matters(each)),
  ]);
  const manifests = new Map<string, Manifest | undefined>();
  await mapConcurrently(folders, STORE_REQUESTS_AT_ONCE, async (each) => {
    const isAbove = each.length < folder.length;
    const found = await (isAbove ? tableAbove(each, store) : readManifest(each, store));
    manifests.set(each, found?.manifest);
  });
  return manifests;
}

/** The folders whose manifest could list a file. */
function possibleOwners(url: string): string[] {
  return [parentOf(url), ...enclosingFolders(parentOf(url))];
}

/** Looks up the files that were appended since the listing. Steady appends would overtake every new listing too. */
async function addAppended(
  listed: Map<string, ObjectInfo>,
  manifests: Manifests,
  isInReach: (parent: string, file: SavedFile) => boolean,
  store: Store,
): Promise<void> {
  const appended = [...manifests].flatMap(([parent, { files }]) => {
    const urls = files.filter((file) => isInReach(parent, file)).map(({ name }) => joinUrl(parent, name));
    // If even the first is new, there has been an overwrite, and nothing of the listing can be trusted.
    return listed.has(urls[0]) ? urls.filter((url) => !listed.has(url)) : [];
  });
  for (const object of await mapConcurrently(appended, STORE_REQUESTS_AT_ONCE, (url) => store.head(url)))
    if (object) listed.set(object.url, object);
}

function replacedBy(manifests: Manifests, { plain, parts }: Listed): (url: string) => boolean {
  const named = new Set(
    [...manifests].flatMap(([parent, { replaced }]) => replaced.map(({ path }) => joinUrl(parent, path))),
  );
  if (named.size === 0) return () => false;
  const listed = new Map(parts);
  for (const file of plain) if (named.has(file.url)) listed.set(file.url, file);
  const replaced = new Set<string>();
  for (const [parent, manifest] of manifests) {
    for (const { path, version, modifiedMs } of manifest.replaced) {
      const url = joinUrl(parent, path);
      const now = listed.get(url);
      if (!now || (now.version === version && now.modifiedMs === (modifiedMs ?? now.modifiedMs)))
        replaced.add(url);
    }
  }
  return (url) => replaced.has(url);
}

/** Whether a name on the way from `folder` down to `url` starts with `_` or `.`. */
export function isHidden(url: string, folder: string): boolean {
  return /(^|\/)[_.]/.test(pathIn(folder, url));
}

export function pathIn(folder: string, url: string): string {
  return url.slice(joinUrl(folder, "").length);
}
