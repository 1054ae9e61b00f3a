import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { FanwiseError } from "../../core/errors.ts";
import { storeWith } from "../api/support.ts";

/** Every file under a folder, hidden ones too, by its path there. */
export function namesIn(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .sort();
}

export function contentOf(folder) {
  return Object.fromEntries(namesIn(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]));
}

/** The lines that another tool reads, which knows of hidden names but not of manifests. */
export function plainRead(folder) {
  return Object.entries(contentOf(folder))
    .filter(([name]) => !/(^|\/)[_.]/.test(name))
    .flatMap(([, text]) => text.split("\n").slice(0, -1))
    .sort();
}

export const isManifest = (url) => url.endsWith("/_fanwise.json");

export const storeFailure = (code = "STORE_FAILED") => new FanwiseError(code, "The store says no.");

/** A store on which `around(put, count)` makes each put of a manifest. `count` starts at 1. */
export function aroundSwitch(around) {
  let count = 0;
  const put = (store, url, ...rest) =>
    isManifest(url) ? around(() => store.put(url, ...rest), ++count) : store.put(url, ...rest);
  return storeWith({ put });
}
