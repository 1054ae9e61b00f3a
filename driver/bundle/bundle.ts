/** Turns a job file and all that it imports into one script, which the driver and its workers both load. */
import { realpathSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { build, type BuildFailure, type Message } from "esbuild";
import { digest } from "../../core/digest.ts";
import { FanwiseError } from "../../core/errors.ts";
import { fileLocations, nativePackages } from "./plugins.ts";

export interface Bundle {
  readonly source: string;
  /** Its name in stack traces, which holds its digest. */
  readonly script: string;
  /** JSON, with paths relative to `folder`. */
  readonly sourceMap: string;
  readonly folder: string;
  /** In order. The lines before the first hold the bundler's own helpers. */
  readonly regions: readonly Region[];
}

/** The lines that came from one file, up to the next region's. */
export interface Region {
  readonly line: number;
  readonly isLibrary: boolean;
}

export async function bundleJob(path: string): Promise<Bundle> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new FanwiseError("BAD_OPTION", `There is no job file ${path}. Give the path of a .ts or .js file.`);
  }
  const file = realpathSync(path);
  const folder = dirname(file);
  const { outputFiles, metafile } = await build({
    // Paths in the output are relative to this, so the digest does not depend on where the driver runs.
    absWorkingDir: folder,
    entryPoints: [`./${basename(file)}`],
    outfile: "fanwise-job.js",
    write: false,
    bundle: true,
    platform: "node",
    target: "node20",
    format: "cjs",
    external: ["fanwise"],
    keepNames: true,
    // A class that only saved records use must stay.
    treeShaking: false,
    supported: { "dynamic-import": false },
    sourcemap: "external",
    sourcesContent: false,
    metafile: true,
    logLevel: "silent",
    plugins: [nativePackages, fileLocations],
  }).catch((error: Partial<BuildFailure>) => {
    if (error.errors === undefined) throw error;
    throw new FanwiseError(
      "BAD_JOB",
      `Cannot build ${path}.\n${error.errors.slice(0, 10).map(describe).join("\n")}`,
    );
  });
  const [sourceMap, source] = [".map", ".js"].map(
    (ending) => outputFiles.find((output) => output.path.endsWith(ending))?.text ?? "",
  );
  const script = `fanwise-job-${digest(source)}.js`;
  return { source, script, sourceMap, folder, regions: regionsOf(source, metafile.inputs) };
}

/** Without running it: a job's top level may need what only its engine has. CommonJS always passes. */
export async function checkExportsJob(path: string): Promise<void> {
  const { metafile } = await build({
    entryPoints: [path],
    write: false,
    format: "esm",
    platform: "node",
    metafile: true,
    logLevel: "silent",
  });
  if (Object.values(metafile.outputs).some(({ exports }) => exports.includes("default"))) return;
  throw new FanwiseError(
    "BAD_JOB",
    `${path} exports no job. Write: export default job(async (fw, args) => { … }).`,
  );
}

/** esbuild puts a comment with a file's path before that file's code. */
function regionsOf(source: string, inputs: object): Region[] {
  return source.split("\n").flatMap((text, line) => {
    if (!text.startsWith("// ") || !Object.hasOwn(inputs, text.slice(3))) return [];
    return { line, isLibrary: /[ /]node_modules\//.test(text) };
  });
}

function describe({ text, location }: Message): string {
  const place = location ? `${location.file}:${location.line}:${location.column + 1}: ` : "";
  if (text.startsWith("Top-level await"))
    return `${place}await cannot stand at the top level. Move it into the job's body.`;
  return (
    place + text + (text.startsWith("Could not resolve") ? ". Check the path, or install the package." : "")
  );
}
