/** Paths are listed one by one. If several lead into one table, a write may have fallen between two of them. */
import { isDeepStrictEqual } from "node:util";
import { joinUrl } from "../../core/store/url.ts";
import type { Manifest } from "./manifest.ts";
import type { Consulted } from "./read-folder.ts";

export interface Changes {
  /** Parts that only some of the listings can have. Without them, all are of the same moment. */
  readonly appended: ReadonlySet<string>;
  /** A folder whose listings cannot be made to agree. */
  readonly overwritten?: string;
}

export function changesBetween(listings: readonly Consulted[]): Changes {
  const byFolder = new Map<string, Map<string | undefined, Manifest | undefined>>();
  for (const [folder, manifest] of listings.flatMap((consulted) => [...consulted])) {
    if (!byFolder.has(folder)) byFolder.set(folder, new Map());
    byFolder.get(folder)?.set(manifest?.commits.at(-1), manifest);
  }
  const appended = new Set<string>();
  for (const [folder, versions] of byFolder) {
    const all = [...versions.values()];
    const [first, ...later] = all
      .filter((each) => each !== undefined)
      .sort((a, b) => a.files.length - b.files.length);
    // From a folder further down, only the manifest of a table with folders is seen.
    if (all.includes(undefined) && first?.table?.partitionBy.length) return { appended, overwritten: folder };
    for (const manifest of later) {
      if (!onlyAddsTo(first, manifest)) return { appended, overwritten: folder };
      for (const { name } of manifest.files.slice(first.files.length)) appended.add(joinUrl(folder, name));
    }
  }
  return { appended };
}

function onlyAddsTo(first: Manifest, later: Manifest): boolean {
  return (
    first.files.every(({ name }, at) => later.files[at].name === name) &&
    isDeepStrictEqual([first.replaced, first.table?.columns], [later.replaced, later.table?.columns])
  );
}
