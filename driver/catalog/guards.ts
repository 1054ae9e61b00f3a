/** Refuses output paths that would lose something, or that tasks cannot reach. */
import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { FanwiseError } from "../../core/errors.ts";
import type { ObjectInfo, Store } from "../../core/store/store.ts";
import { isS3, joinUrl, nameOf, parentOf, splitS3 } from "../../core/store/url.ts";
import { enclosingFolders, tableAbove } from "./manifest.ts";

export function checkReachable(folder: string, sharesDisk: boolean): void {
  if (sharesDisk || isS3(folder)) return;
  throw new FanwiseError(
    "BAD_ARGUMENT",
    `Tasks on Lambda cannot write to the local path ${folder}. Save to an s3:// URL.`,
  );
}

/** An overwrite deletes all that a reader would find, so a slip of the path must not reach these. */
export function checkOverwritable(folder: string, store: string, jobFolder: string | undefined): void {
  const precious = {
    "the store": store,
    "the current folder": process.cwd(),
    "the home folder": homedir(),
    "the job's own file": jobFolder,
  };
  const [held] =
    Object.entries(precious).find(([, url]) => url !== undefined && isWithin(real(url), real(folder))) ?? [];
  if (held === undefined && !(isS3(folder) && splitS3(folder).key === "")) return;
  throw new FanwiseError(
    "BAD_ARGUMENT",
    `Refusing to overwrite ${folder}, which ${held ? `holds ${held}` : "is a whole bucket"}. Save to a folder inside it.`,
  );
}

/** The table would go on listing its own files there, whatever the write replaced. */
export async function checkNotInTable(folder: string, store: Store): Promise<void> {
  for (const above of enclosingFolders(folder)) {
    if ((await tableAbove(above, store)) === undefined) continue;
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `${folder} is a folder of the table in ${above}. Write to ${above}, with the mode append or overwritePartitions.`,
    );
  }
}

/** Deleting through a link would reach files that lie elsewhere. */
export function checkNoLinks(folder: string, files: readonly ObjectInfo[]): void {
  const outside = [...new Set(files.map(({ url }) => parentOf(url)))].find(
    (parent) => !isWithin(real(parent), real(folder)),
  );
  if (outside === undefined) return;
  throw new FanwiseError(
    "BAD_ARGUMENT",
    `Refusing to overwrite ${folder}: ${outside} leads out of it by a link. Remove the link.`,
  );
}

/** Follows links, also on the way to something that has not been made yet. */
function real(url: string): string {
  if (isS3(url)) return url;
  return existsSync(url) ? realpathSync(url) : joinUrl(real(parentOf(url)), nameOf(url));
}

function isWithin(url: string, folder: string): boolean {
  return joinUrl(url, "").startsWith(joinUrl(folder, ""));
}
