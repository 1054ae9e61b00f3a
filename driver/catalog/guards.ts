/** Refuses output paths that would lose something, or that tasks cannot reach. */
import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { FanwiseError } from "../../core/errors.ts";
import { RUNS_FOLDER } from "../../core/runs/run-store.ts";
import type { ObjectInfo, Store } from "../../core/store/store.ts";
import { isS3, joinUrl, nameOf, parentOf, splitS3 } from "../../core/store/url.ts";
import { OWN_FOLDERS } from "../../core/triggers/watch.ts";
import { enclosingFolders, type Manifest, tableAbove } from "./manifest.ts";

/** Names such as `runs` and `tables` are ones that a user might choose for output too. */
const STORE_FOLDERS = [
  ...OWN_FOLDERS,
  "tables",
  ...["index", "jobs", "data", "queue"].map((name) => `${RUNS_FOLDER}/${name}`),
];

export function checkReachable(folder: string, sharesDisk: boolean): void {
  // S3 takes these as plain names, while proxies and other stores follow them.
  if (isS3(folder) && /\/\.\.?(\/|$)/.test(folder))
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `Cannot save to ${folder}, as S3 has no . or .. in paths. Spell the path out.`,
    );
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
  const isHeld = (url: string | undefined): boolean => url !== undefined && isWithin(real(url), real(folder));
  const [held] = Object.entries(precious).find(([, url]) => isHeld(url)) ?? [];
  const own = held === undefined && STORE_FOLDERS.find((name) => isHeld(joinUrl(store, name)));
  if (own) {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `Refusing to overwrite ${folder}, which holds the store's own ${own}/. Save to another folder.`,
    );
  }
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

/** Deleting through a link would reach files that lie elsewhere. Even those of `manifest` may be another table's too. */
export function checkNoLinks(folder: string, files: readonly ObjectInfo[], manifest?: Manifest): void {
  if (isS3(folder)) return;
  const urls = [
    ...files.map(({ url }) => url),
    ...(manifest?.files ?? []).map(({ name }) => joinUrl(folder, name)),
  ];
  const outside = [...new Set(urls.map(parentOf))].find((parent) => !isWithin(real(parent), real(folder)));
  if (outside === undefined) return;
  throw new FanwiseError(
    "BAD_ARGUMENT",
    `Refusing to delete what ${folder} holds: ${outside} leads out of it by a link. Remove the link.`,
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
