import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { invariant } from "./errors.ts";

/** The folder of the prebuilt task handler, whether this code runs from source or from `dist/`. */
export function taskHandlerFolder(): string {
  return join(packageRoot(), "dist", "task");
}

export function packageRoot(): string {
  let folder = import.meta.dirname;
  while (!existsSync(join(folder, "package.json"))) {
    invariant(dirname(folder) !== folder, "fanwise lies in a package");
    folder = dirname(folder);
  }
  return folder;
}
