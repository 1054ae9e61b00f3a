/** A store as `clean` must see it: with what is staged in it, and without what links lead to. */
import { lstatSync, readdirSync, rmdirSync } from "node:fs";
import { mapConcurrently } from "../../core/concurrently.ts";
import { STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import { isAbsent, onFile } from "../../core/store/file-errors.ts";
import { publishedNameOf } from "../../core/store/file-names.ts";
import { listAll, type Store } from "../../core/store/store.ts";
import { isS3, joinUrl, nameOf, parentOf } from "../../core/store/url.ts";

export interface Item {
  readonly url: string;
  /** 0 for an open upload, whose size would take another permission to learn. */
  readonly size: number;
  readonly modifiedMs: number;
  /** Only of what is staged: the name that it would be published under. */
  readonly stagedAs?: string;
  readonly uploadId?: string;
}

export interface Shelf {
  /** Those under a folder of the store, apart from what is staged. */
  files(...folder: string[]): Promise<Item[]>;
  /** In the whole store. */
  staged(): Promise<Item[]>;
  remove(items: readonly Item[]): Promise<void>;
}

export function openShelf(store: Store, root: string): Promise<Shelf> | Shelf {
  return isS3(root) ? bucketShelf(store, root) : folderShelf(store, root);
}

async function bucketShelf(store: Store, root: string): Promise<Shelf> {
  const [{ S3Link }, { openUploads }, { abortUpload }] = await Promise.all([
    import("../../core/store/s3-link.ts"),
    import("../../core/store/s3-list.ts"),
    import("../../core/store/s3-write.ts"),
  ]);
  const link = new S3Link({});
  return {
    files: (...folder) => listAll(store, joinUrl(root, ...folder)),
    staged: async () =>
      (await openUploads(link, root)).map(({ url, id, startedMs }) => ({
        url,
        size: 0,
        modifiedMs: startedMs,
        stagedAs: nameOf(url),
        uploadId: id,
      })),
    async remove(items) {
      const uploads = items.filter(({ uploadId }) => uploadId !== undefined);
      await mapConcurrently(uploads, STORE_REQUESTS_AT_ONCE, ({ url, uploadId = "" }) =>
        abortUpload(link, url, uploadId),
      );
      await store.delete(items.filter(({ uploadId }) => uploadId === undefined).map(({ url }) => url));
    },
  };
}

function folderShelf(store: Store, root: string): Shelf {
  const isFolder = (path: string): boolean =>
    unlessAbsent(path, () => lstatSync(path).isDirectory()) ?? false;
  return {
    async files(...folder) {
      const isInside = folder.every((_, at) => isFolder(joinUrl(root, ...folder.slice(0, at + 1))));
      return isInside ? [...filesUnder(joinUrl(root, ...folder), false)] : [];
    },
    staged: async () => [...filesUnder(root, true)],
    async remove(items) {
      await store.delete(items.map(({ url }) => url));
      for (const folder of new Set(items.map(({ url }) => parentOf(url)))) removeIfEmpty(folder, root);
    },
  };
}

function* filesUnder(folder: string, isStaged: boolean): Iterable<Item> {
  for (const entry of unlessAbsent(folder, () => readdirSync(folder, { withFileTypes: true })) ?? []) {
    const url = joinUrl(folder, entry.name);
    const stagedAs = publishedNameOf(entry.name);
    if (entry.isDirectory()) yield* filesUnder(url, isStaged);
    else if (entry.isFile() && isStaged === (stagedAs !== undefined)) {
      const stats = unlessAbsent(url, () => lstatSync(url));
      if (stats) yield { url, size: stats.size, modifiedMs: stats.mtimeMs, stagedAs };
    }
  }
}

/** A live run removes files meanwhile. */
function unlessAbsent<T>(path: string, look: () => T): T | undefined {
  return onFile("list", path, () => {
    try {
      return look();
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw error;
    }
  });
}

/** And so on upwards. */
function removeIfEmpty(folder: string, root: string): void {
  try {
    for (let path = folder; path.length > root.length; path = parentOf(path)) rmdirSync(path);
  } catch {
    // It holds something else.
  }
}
