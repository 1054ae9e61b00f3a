import { hasCode } from "../../core/errors.ts";
import { listAll, type Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";
import { removeEmptyFolders } from "./empty-folders.ts";
import { foreignAmong } from "./foreign-files.ts";
import { checkNoLinks } from "./guards.ts";
import { MANIFEST_NAME, readManifest, SUCCESS_NAME } from "./manifest.ts";
import { obsoleteParts } from "./next-manifest.ts";

/** Deletes a saved table. It spares the parts of a write that is under way, which then starts a new table. */
export async function dropFolder(folder: string, store: Store): Promise<void> {
  const present = await listAll(store, folder);
  const found = await readManifest(folder, store).catch((error: unknown) => {
    if (!hasCode(error, "CORRUPT_DATA")) throw error;
  });
  // The table is damaged, or an earlier drop was cut short.
  if (!found) return store.clear(folder);
  const foreign = await foreignAmong(present, folder, found.manifest, store);
  checkNoLinks(folder, foreign);
  // Without its manifest the table is gone at once, whatever is left of its files.
  await store.delete([joinUrl(folder, MANIFEST_NAME)]);
  await store.delete([
    joinUrl(folder, SUCCESS_NAME),
    ...obsoleteParts(found.manifest, [], present, folder),
    ...foreign.map(({ url }) => url),
  ]);
  removeEmptyFolders(folder, true);
}
