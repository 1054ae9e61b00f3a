/** What a folder holds at one moment, as its manifests have it: the old data or the new, never a mix. */
import { mapConcurrently } from "../../core/concurrently.ts";
import { FanwiseError } from "../../core/errors.ts";
import { isPartName } from "../../core/formats/part-names.ts";
import { LISTING_TRIES, STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import { listAll, type ObjectInfo, type Store } from "../../core/store/store.ts";
import { joinUrl, nameOf, parentOf } from "../../core/store/url.ts";
import { type Manifest, MANIFEST_NAME, readManifest, type SavedFile } from "./manifest.ts";

/** With `partition` if a manifest lists it. */
export type ListedFile = ObjectInfo & Partial<SavedFile>;

export interface Folder {
  /** In the order to read them. Hidden names are still among them. */
  readonly files: readonly ListedFile[];
  readonly manifest?: Manifest;
}

/** `matters` tells, by its URL, whether a file is wanted. A manifest that lists no such file is not read. */
export async function readFolder(
  folder: string,
  store: Store,
  matters: (url: string) => boolean,
): Promise<Folder> {
  for (let tries = 1; ; tries++) {
    const objects = await listAll(store, folder);
    const listed = new Map(objects.map((object) => [object.url, object]));
    const inUse = new Set(objects.filter(({ url }) => matters(url)).map(({ url }) => parentOf(url)));
    const nested = objects.filter(({ url }) => nameOf(url) === MANIFEST_NAME).map(({ url }) => parentOf(url));
    // The folder's own is asked for even if it was not listed: an overwrite may have switched it during the listing.
    const folders = new Set([folder, ...nested.filter((each) => inUse.has(each) || matters(each))]);
    const manifests = await mapConcurrently(folders, STORE_REQUESTS_AT_ONCE, async (each) => ({
      folder: each,
      manifest: (await readManifest(each, store))?.manifest,
    }));

    const ranked = new Map<string, [rank: string, file: ListedFile]>();
    for (const object of objects)
      if (!isPartName(nameOf(object.url))) ranked.set(object.url, [object.url, object]);
    const replaced = new Map(
      manifests.flatMap(
        (each) =>
          each.manifest?.replaced.map(
            ({ path, version }) => [joinUrl(each.folder, path), version] as const,
          ) ?? [],
      ),
    );
    const isReplaced = (url: string): boolean =>
      replaced.has(url) && replaced.get(url) === (listed.get(url)?.version ?? replaced.get(url));
    let missing: string | undefined;
    for (const each of manifests) {
      if (isReplaced(joinUrl(each.folder, MANIFEST_NAME))) continue;
      for (const [at, saved] of each.manifest?.files.entries() ?? []) {
        const url = joinUrl(each.folder, saved.name);
        const object = listed.get(url);
        if (object?.size !== saved.size) missing ??= url;
        else
          ranked.set(url, [
            joinUrl(each.folder, `part-${String(at).padStart(12, "0")}`),
            { ...saved, ...object },
          ]);
      }
    }
    if (missing === undefined) {
      const files = [...ranked.values()].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, file]) => file);
      return { files: files.filter(({ url }) => !isReplaced(url)), manifest: manifests[0].manifest };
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

/** Whether a name on the way from `folder` down to `url` starts with `_` or `.`. */
export function isHidden(url: string, folder: string): boolean {
  return /(^|\/)[_.]/.test(pathIn(folder, url));
}

export function pathIn(folder: string, url: string): string {
  return url.slice(joinUrl(folder, "").length);
}
