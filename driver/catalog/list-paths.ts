/** Finds the files that a user's paths stand for: a file, a folder, a glob, or several. */
import { FanwiseError } from "../../core/errors.ts";
import { isPartName } from "../../core/formats/part-names.ts";
import { STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import { mapConcurrently } from "../../core/concurrently.ts";
import type { Store } from "../../core/store/store.ts";
import { nameOf, toUrl } from "../../core/store/url.ts";
import { type Manifest, MANIFEST_NAME, SUCCESS_NAME } from "./manifest.ts";
import { isHidden, type ListedFile, pathIn, readFolder } from "./read-folder.ts";

export interface Listing {
  readonly files: readonly ListedFile[];
  /** Set if the files are one saved dataset and nothing else. */
  readonly whole?: Manifest;
}

export async function listPaths(paths: readonly string[], cwd: string, store: Store): Promise<Listing> {
  const listings = await mapConcurrently(paths, STORE_REQUESTS_AT_ONCE, (path) => listPath(path, cwd, store));
  return listings.length === 1 ? listings[0] : { files: listings.flatMap(({ files }) => files) };
}

/** A name that looks like a glob or a list is first taken as it stands. */
async function listPath(path: string, cwd: string, store: Store): Promise<Listing> {
  const url = toUrl(path, cwd);
  const file = path.endsWith("/") ? undefined : await store.head(url);
  if (file) return { files: [file] };
  const listing = (await listFolder(url, store)) ?? (await listGlob(path, cwd, store));
  if (listing) return listing;
  // On the command line, this is the only way to give a list.
  const parts = path.split(/,(?![^{]*\})/).filter(Boolean);
  if (parts.length > 1) return listPaths(parts, cwd, store);
  throw new FanwiseError(
    "INPUT_NOT_FOUND",
    `No file matches ${path}${url === path ? "" : ` (${url})`}. Check the path. ` +
      "In a folder, names that start with _ or . are skipped.",
  );
}

async function listFolder(folder: string, store: Store): Promise<Listing | undefined> {
  const isVisible = (url: string): boolean => !isHidden(url, folder);
  const { files: all, manifest } = await readFolder(folder, store, isVisible);
  const files = all.filter(({ url }) => isVisible(url));
  // A job that wrote no records leaves only its marker.
  if (files.length === 0 && !manifest && !all.some(({ url }) => isMarker(url))) return undefined;
  const isWhole =
    files.length === manifest?.files.length && files.every(({ url }) => isPartName(pathIn(folder, url)));
  return { files, whole: isWhole ? manifest : undefined };
}

async function listGlob(path: string, cwd: string, store: Store): Promise<Listing | undefined> {
  const names = path.replace(/\/+$/, "").split("/");
  const first = names.findIndex((name) => /[*?[{]/.test(name));
  if (first < 0) return undefined;
  const folder = toUrl(first === 0 ? "." : `${names.slice(0, first).join("/")}/`, cwd);
  const patterns = names.slice(first);
  const { default: picomatch } = await import("picomatch");
  const isMatch = picomatch(patterns.join("/").replace(/[()|]/g, "\\$&"), {
    dot: true,
    nonegate: true,
    noextglob: true,
  });
  const hiddenPatterns = patterns
    .filter((pattern) => /^[_.]/.test(pattern))
    .map((pattern) => picomatch(pattern, { dot: true }));
  const isAskedFor = (name: string): boolean =>
    !/^[_.]/.test(name) || hiddenPatterns.some((matches) => matches(name));
  // A folder that matches is read whole.
  const matches = (url: string, below = 0): boolean => {
    const steps = pathIn(folder, url)
      .split("/")
      .slice(0, below ? -below : undefined);
    return steps.every(isAskedFor) && steps.some((_, at) => isMatch(steps.slice(0, at + 1).join("/")));
  };
  const { files: all } = await readFolder(folder, store, matches);
  const files = all.filter(({ url }) => matches(url));
  return files.length > 0 || all.some(({ url }) => isMarker(url) && matches(url, 1)) ? { files } : undefined;
}

function isMarker(url: string): boolean {
  return [SUCCESS_NAME, MANIFEST_NAME].includes(nameOf(url));
}
