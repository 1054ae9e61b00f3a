/**
 * Node's own way to remove a tree looks at each entry, makes an error for each folder, and waits for one folder after
 * another. That tells when there are thousands: a disk may have to be told of each.
 */
import { lstatSync, readdirSync, rmSync, unlinkSync } from "node:fs";
import { rmdir } from "node:fs/promises";
import { mapConcurrently } from "../concurrently.ts";
import { FILE_CLEAR_RETRIES, STORE_REQUESTS_AT_ONCE } from "../limits.ts";

/** Follows no link. It is no fault if the folder is not there. */
export async function removeFolder(path: string): Promise<void> {
  if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) await removeTree(path);
  else rmSync(path, { force: true });
}

async function removeTree(path: string): Promise<void> {
  try {
    await emptyFolder(path);
    await rmdir(path);
  } catch {
    rmSync(path, { recursive: true, force: true, maxRetries: FILE_CLEAR_RETRIES });
  }
}

export async function emptyFolder(path: string): Promise<void> {
  const folders: string[] = [];
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    if (entry.isDirectory()) folders.push(`${path}/${entry.name}`);
    else unlinkSync(`${path}/${entry.name}`);
  }
  await mapConcurrently(folders, STORE_REQUESTS_AT_ONCE, removeTree);
}
