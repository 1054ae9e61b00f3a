import { hasCode } from "../../core/errors.ts";
import { listAll, type Store } from "../../core/store/store.ts";
import { notesAmong, tryDrop } from "./dropping.ts";
import { removeEmptyFolders } from "./empty-folders.ts";
import { foreignAmong } from "./foreign-files.ts";
import { checkNoLinks } from "./guards.ts";
import { readManifest } from "./manifest.ts";

/** Deletes a saved table. It spares the parts of a write that is under way, which then starts a new table. */
export async function dropFolder(folder: string, store: Store, isRehearsal = false): Promise<void> {
  for (let isDropped = false; !isDropped;) {
    const present = await listAll(store, folder);
    const found = await readManifest(folder, store).catch((error: unknown) => {
      if (!hasCode(error, "CORRUPT_DATA")) throw error;
      return "damaged" as const;
    });
    // No write can commit to such a table.
    if (found === "damaged") return store.clear(folder);
    // With no sign that it ever was a table, the folder's files are somebody else's.
    const wasTable = found !== undefined || notesAmong(present, folder).length > 0;
    const foreign = wasTable ? await foreignAmong(present, folder, found?.manifest, store) : [];
    checkNoLinks(folder, foreign, found?.manifest);
    isDropped = await tryDrop(folder, found, present, foreign, store);
  }
  if (!isRehearsal) removeEmptyFolders(folder, true);
}
