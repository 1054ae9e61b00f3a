import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { invariant } from "./errors.ts";

/** The folder of the prebuilt task handler, whether this code runs from source or from `dist/`. */
export function taskHandlerFolder(): string {
  return join(packageRoot(), "dist", "task");
}

export function packageFacts(): { version: string; engines: { node: string } } {
  return JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")) as ReturnType<
    typeof packageFacts
  >;
}

export function packageRoot(): string {
  let folder = import.meta.dirname;
  while (!existsSync(join(folder, "package.json"))) {
    invariant(dirname(folder) !== folder, "fanwise lies in a package");
    folder = dirname(folder);
  }
  return folder;
}
