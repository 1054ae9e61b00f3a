/** Finds the files that a user's paths stand for: a file, a folder, a glob, or several. */
import { FanwiseError } from "../../core/errors.ts";
import {
  FILE_NAME_BYTES_MAX,
  LISTING_TRIES,
  S3_KEY_BYTES_MAX,
  STORE_REQUESTS_AT_ONCE,
} from "../../core/limits.ts";
import { mapConcurrently } from "../../core/concurrently.ts";
import type { Store } from "../../core/store/store.ts";
import { isS3, nameOf, splitS3, toUrl } from "../../core/store/url.ts";
import { FileList, type ListedFile } from "./file-list.ts";
import { globMatcher } from "./glob.ts";
import { type Manifest, MANIFEST_NAME, SUCCESS_NAME } from "./manifest.ts";
import { changesBetween } from "./one-moment.ts";
import { type Consulted, isHidden, pathIn, readFolder } from "./read-folder.ts";

const FILE_PATH_BYTES_MAX = process.platform === "darwin" ? 1000 : 4000;

export interface Listing<Files = readonly ListedFile[]> {
  readonly files: Files;
  /** Set if the files are one saved dataset and nothing else. */
  readonly whole?: Manifest;
  /** Parts that were skipped because no manifest lists them. */
  readonly strays?: readonly string[];
  /** For each path that led to a folder. A journal does not keep it. */
  readonly consulted?: readonly Consulted[];
}

export type CompactListing = Listing<FileList>;

export function expanded(listing: CompactListing): Listing {
  return { ...listing, files: [...listing.files] };
}

export async function listCompactly(
  paths: readonly string[],
  cwd: string,
  store: Store,
): Promise<CompactListing> {
  if (paths.length === 1) return listPath(paths[0], cwd, store);
  for (let tries = 1; ; tries++) {
    const listings = await mapConcurrently(paths, STORE_REQUESTS_AT_ONCE, (path) =>
      listPath(path, cwd, store),
    );
    const consulted = listings.flatMap((listing) => listing.consulted ?? []);
    const { appended, overwritten } = changesBetween(consulted);
    if (overwritten === undefined) {
      const files = FileList.joined(listings.map((listing) => listing.files));
      return {
        files: appended.size > 0 ? files.filter(({ url }) => !appended.has(url)) : files,
        strays: listings.flatMap(({ strays }) => strays ?? []),
        consulted,
      };
    }
    if (tries === LISTING_TRIES) {
      throw new FanwiseError(
        "INPUT_CHANGED",
        `${overwritten} kept being overwritten while the paths in it were listed. Run the job again, or read it by one path.`,
      );
    }
  }
}

/** A name that looks like a glob or a list is first taken as it stands. */
async function listPath(path: string, cwd: string, store: Store): Promise<CompactListing> {
  const url = toUrl(path, cwd);
  // On the command line, this is the only way to give a list.
  const parts = path.split(/,(?![^{]*\})/).filter(Boolean);
  const listing =
    (await listExactly(url, path.endsWith("/"), store)) ??
    (parts.length === 1 || canExist(url) ? await listGlob(path, cwd, store) : undefined);
  if (listing) return listing;
  if (parts.length > 1) return listCompactly(parts, cwd, store);
  throw new FanwiseError(
    "INPUT_NOT_FOUND",
    `No file matches ${path}${url === path ? "" : ` (${url})`}. Check the path. ` +
      (process.env.AWS_LAMBDA_FUNCTION_NAME === undefined || isS3(url)
        ? "In a folder, names that start with _ or . are skipped."
        : "A driver in the cloud cannot see the files of your machine. Copy them to S3, and give an s3:// URL."),
  );
}

async function listExactly(
  url: string,
  isFolder: boolean,
  store: Store,
): Promise<CompactListing | undefined> {
  if (!canExist(url)) return undefined;
  const file = isFolder ? undefined : await store.head(url);
  if (file?.size || file?.isFile) return { files: new FileList([file]) };
  // Some tools mark a folder on S3 with an empty object of its name.
  return (await listFolder(url, store)) ?? (file && { files: new FileList([file]) });
}

async function listFolder(folder: string, store: Store): Promise<CompactListing | undefined> {
  const isVisible = (url: string): boolean => !isHidden(url, folder);
  const {
    files: all,
    manifest,
    consulted,
    strays,
    orphan,
  } = await readFolder(folder, store, isVisible, (url) => !isVisible(url));
  const files = all.filter(({ url }) => isVisible(url));
  if (files.length === 0 && orphan) throw orphanError(orphan);
  // A job that wrote no records leaves only its marker.
  if (files.length === 0 && !manifest && !all.some(({ url }) => isMarker(url))) return undefined;
  const isWhole =
    files.length === manifest?.files.length && !files.some(({ url, name }) => name !== pathIn(folder, url));
  return { files, strays, consulted: [consulted], whole: isWhole ? manifest : undefined };
}

async function listGlob(path: string, cwd: string, store: Store): Promise<CompactListing | undefined> {
  const names = path.replace(/\/+$/, "").split("/");
  // A folder that is really called `[old]` is not a pattern, so the longest plain start is tried first.
  for (let first = names.length - 1; first >= 0; first--) {
    if (!/[*?[{]/.test(names[first])) continue;
    const folder = toUrl(first === 0 ? "." : `${names.slice(0, first).join("/")}/`, cwd);
    if (!canExist(folder)) continue;
    const { matches, mayEnter } = await globMatcher(names.slice(first), path.endsWith("/"));
    const isWanted = (url: string): boolean => matches(pathIn(folder, url));
    const {
      files: all,
      consulted,
      strays,
      orphan,
    } = await readFolder(folder, store, isWanted, (url) => !mayEnter(pathIn(folder, url)));
    const files = all.filter(({ url }) => isWanted(url));
    if (files.length > 0) return { files, strays, consulted: [consulted] };
    if (orphan) throw orphanError(orphan);
    if (all.some(({ url }) => isMarker(url) && matches(pathIn(folder, url).replace(/[^/]*$/, ""))))
      return { files, strays, consulted: [consulted] };
  }
  return undefined;
}

/** A store fails on a longer name, which a list or a pattern may well be. */
function canExist(url: string): boolean {
  if (isS3(url)) return Buffer.byteLength(splitS3(url).key) <= S3_KEY_BYTES_MAX;
  const fits = (name: string): boolean => Buffer.byteLength(name) <= FILE_NAME_BYTES_MAX;
  return Buffer.byteLength(url) <= FILE_PATH_BYTES_MAX && url.split("/").every(fits);
}

function orphanError(url: string): FanwiseError {
  return new FanwiseError(
    "INPUT_NOT_FOUND",
    `${url} counts only if a ${MANIFEST_NAME} beside it lists it, and there is none. Wait for the write to ` +
      `end, or copy ${MANIFEST_NAME} with the parts, or name each part in a list of paths.`,
  );
}

function isMarker(url: string): boolean {
  return [SUCCESS_NAME, MANIFEST_NAME].includes(nameOf(url));
}
