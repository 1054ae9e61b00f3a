import { readdirSync, rmdirSync } from "node:fs";
import { isS3, joinUrl } from "../../core/store/url.ts";
import { parseFolderName } from "../../core/tables/folder-names.ts";

/** On a disk, a `name=value` folder outlasts its last file. With `isWhole`, the folder itself may go too. */
export function removeEmptyFolders(folder: string, isWhole = false): void {
  if (isS3(folder)) return;
  try {
    for (const entry of readdirSync(folder, { withFileTypes: true }))
      if (entry.isDirectory() && parseFolderName(entry.name))
        removeEmptyFolders(joinUrl(folder, entry.name), true);
    if (isWhole) rmdirSync(folder);
  } catch {
    // It is in use, or already gone. At worst an empty folder stays, which no reader minds.
  }
}
