import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import ts from "typescript";
import { afterAll } from "vitest";
import { buildTypes } from "../../scripts/build-types.mjs";
import { BUT_CACHE, linkPackages, ROOT } from "../support/cli.ts";

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

/** Lasts until the end of the test file. */
export function fileFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "fanwise-package-")));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Unpacks a tarball into a project, with only its declared dependencies beside it, as links. */
export async function install(tarball, folder, { without = [] } = {}) {
  const installed = join(folder, "node_modules", "fanwise");
  mkdirSync(installed, { recursive: true });
  execFileSync("tar", ["-xzf", tarball, "--strip-components=1"], { cwd: installed });
  await complete(folder, without);
  return installed;
}

/** The same from the checkout's built files, which is quicker than packing them. */
export async function installBuilt(folder) {
  for (const name of ["dist", "templates", "package.json"])
    cpSync(join(ROOT, name), join(folder, "node_modules", "fanwise", name), BUT_CACHE);
  await complete(folder, []);
}

async function complete(folder, without) {
  const installed = join(folder, "node_modules", "fanwise");
  // A quick build leaves them out.
  if (!existsSync(join(installed, "dist", "types"))) await buildTypes(join(installed, "dist", "types"));
  const { dependencies, peerDependencies, peerDependenciesMeta } = readJson(installed, "package.json");
  const names = Object.keys({ ...dependencies, ...peerDependencies });
  linkPackages(folder, ...names.filter((name) => !peerDependenciesMeta[name] && !without.includes(name)));
}

/** The CDK's declarations take seconds to parse, so the programs of a test file share them. */
const parsed = new Map();

/** The compiler's errors in these files of a project, and in every other file that `isChecked` picks. */
export function typeErrors(folder, files, compilerOptions, isChecked = () => false) {
  const { options, errors } = ts.convertCompilerOptionsFromJson({ ...compilerOptions, noEmit: true }, folder);
  const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => folder };
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  const parse = host.getSourceFile;
  host.getSourceFile = (name, ...rest) => {
    if (!name.includes("/aws-cdk-lib/")) return parse(name, ...rest);
    if (!parsed.has(name)) parsed.set(name, parse(name, ...rest));
    return parsed.get(name);
  };
  const roots = files.map((file) => join(folder, file));
  const program = ts.createProgram(roots, options, host);
  const checked = program
    .getSourceFiles()
    .filter(({ fileName }) => roots.includes(fileName) || isChecked(fileName));
  return [
    ...errors,
    ...program.getOptionsDiagnostics(),
    ...checked.flatMap((file) => [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ]),
  ].map(
    ({ file, messageText }) =>
      `${file ? relative(folder, file.fileName) : "options"}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`,
  );
}
