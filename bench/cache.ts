import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../core/package-root.ts";

export const CACHE = join(packageRoot(), ".cache");

/** The path of a file or folder under `.cache/bench`, made on first use. One whose making was cut short is never used. */
export function cachedFile(name: string, make: (path: string) => void): string {
  const folder = join(CACHE, "bench");
  const path = join(folder, name);
  if (!existsSync(path)) {
    console.error(`Making ${path}`);
    mkdirSync(folder, { recursive: true });
    const draft = join(folder, `draft-${process.pid}-${name}`);
    try {
      make(draft);
      renameSync(draft, path);
    } catch (error) {
      // A folder cannot replace the one that another process has just made.
      if (!existsSync(path)) throw error;
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }
  return path;
}
