import { execFile } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { promisify } from "node:util";

const ENTRIES = { index: "driver/index", testing: "driver/testing", cdk: "infra/index" };

/** Writes the package's type declarations to a folder. */
export async function buildTypes(folder) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  const config = join(import.meta.dirname, "..", "tsconfig.build.json");
  await promisify(execFile)(process.execPath, [tsc, "--project", config, "--outDir", folder]);
  removeUnreached(folder);
  // Declarations of CommonJS can be imported from both module systems. Those of an ES module cannot.
  writeFileSync(join(folder, "package.json"), '{ "type": "commonjs" }\n');
  for (const [name, path] of Object.entries(ENTRIES)) {
    // TypeScript 6 loads Node's types only if it is asked to.
    const text = `/// <reference types="node" />\nexport * from "./${path}.js";\n`;
    for (const extension of ["cts", "mts"]) writeFileSync(join(folder, `${name}.d.${extension}`), text);
  }
}

/** The compiler declares every module, but the public types reach only a third of them. */
function removeUnreached(folder) {
  const reached = new Set(Object.values(ENTRIES).map((path) => join(folder, `${path}.d.ts`)));
  for (const file of reached)
    for (const [, path] of readFileSync(file, "utf8").matchAll(/(?:from |import[ (])"(\.[^"]*)\.[jt]s"/g))
      reached.add(join(dirname(file), `${path}.d.ts`));
  for (const name of readdirSync(folder, { recursive: true }))
    if (name.endsWith(".d.ts") && !reached.has(join(folder, name))) rmSync(join(folder, name));
}
