import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../core/package-root.ts";

export const CACHE = join(packageRoot(), ".cache");

/** The path of a file under `.cache/bench`, made on first use. One whose making was cut short is never used. */
export function cachedFile(name: string, make: (path: string) => void): string {
  const folder = join(CACHE, "bench");
  const path = join(folder, name);
  if (!existsSync(path)) {
    console.error(`Making ${path}`);
    mkdirSync(folder, { recursive: true });
    const draft = join(folder, `draft-${process.pid}-${name}`);
    make(draft);
    renameSync(draft, path);
  }
  return path;
}
