import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { promisify } from "node:util";

/** Writes the package's type declarations to a folder. */
export async function buildTypes(folder) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  const config = join(import.meta.dirname, "..", "tsconfig.build.json");
  await promisify(execFile)(process.execPath, [tsc, "--project", config, "--outDir", folder]);
  // Declarations of CommonJS can be imported from both module systems. Those of an ES module cannot.
  writeFileSync(join(folder, "package.json"), '{ "type": "commonjs" }\n');
}
