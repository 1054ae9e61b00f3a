/** Tells a folder's own parts from everything else that a reader of the folder would get. */
import { mapConcurrently } from "../../core/concurrently.ts";
import { hasCode } from "../../core/errors.ts";
import { isPartName } from "../../core/formats/part-names.ts";
import { STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { ObjectInfo, Store } from "../../core/store/store.ts";
import { joinUrl, nameOf, parentOf } from "../../core/store/url.ts";
import { parseFolderName } from "../../core/tables/folder-names.ts";
import { type Manifest, MANIFEST_NAME, readManifest, SUCCESS_NAME } from "./manifest.ts";
import { isHidden, pathIn } from "./read-folder.ts";

/**
 * Other tools' files, and the datasets further down with their markers. A part in `name=value` folders is the folder's
 * own, perhaps of a write that is under way, unless a manifest further down lists it or `own` has replaced it.
 */
export async function foreignAmong(
  present: readonly ObjectInfo[],
  folder: string,
  own: Manifest | undefined,
  store: Store,
): Promise<ObjectInfo[]> {
  const visible = present.filter(({ url }) => {
    const isMarker = parentOf(url) !== folder && [MANIFEST_NAME, SUCCESS_NAME].includes(nameOf(url));
    return !isHidden(isMarker ? parentOf(url) : url, folder);
  });
  const nested = visible.filter(
    ({ url }) => nameOf(url) === MANIFEST_NAME && isWhereOwnPartsLie(url, folder),
  );
  const listed = await mapConcurrently(nested, STORE_REQUESTS_AT_ONCE, ({ url }) =>
    partsListedIn(parentOf(url), store),
  );
  const others = new Set([
    ...listed.flat(),
    ...(own?.replaced ?? []).map(({ path }) => joinUrl(folder, path)),
  ]);
  return visible.filter(
    ({ url }) => !isPartName(nameOf(url)) || !isWhereOwnPartsLie(url, folder) || others.has(url),
  );
}

function isWhereOwnPartsLie(url: string, folder: string): boolean {
  return pathIn(folder, url).split("/").slice(0, -1).every(parseFolderName);
}

/** A damaged manifest lists nothing, so that it can still be overwritten. */
async function partsListedIn(folder: string, store: Store): Promise<string[]> {
  try {
    return (await readManifest(folder, store))?.manifest.files.map(({ name }) => joinUrl(folder, name)) ?? [];
  } catch (error) {
    if (hasCode(error, "CORRUPT_DATA")) return [];
    throw error;
  }
}
