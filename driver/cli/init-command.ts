import { lstatSync, mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import { packageRoot } from "../../core/package-root.ts";
import { firstSteps, manifestOf, quoted, readManifest } from "./init-manifest.ts";
import { sourceOf } from "./init-source.ts";
import { printNote } from "./notes.ts";

type Files = Map<string, Buffer | string>;

/** Under their real names, these would take effect in fanwise's own checkout, or be left out of its package. */
const RENAMED: Readonly<Record<string, string>> = {
  "_package.json": "package.json",
  "_tsconfig.json": "tsconfig.json",
  _gitignore: ".gitignore",
};
/** A folder may well have its own of these, and the rest works beside them. */
const MAY_BE_KEPT = ["package.json", "tsconfig.json", ".gitignore", "README.md"];

/** Resolves to the exit code. */
export async function initCommand(name = "."): Promise<number> {
  const folder = resolve(name);
  const files = template();
  const kept = MAY_BE_KEPT.filter((path) => isTaken(folder, path));
  refuseTaken(
    folder,
    [...files.keys()].filter((path) => !kept.includes(path)),
  );
  const theirs = kept.includes("package.json") ? readManifest(folder) : undefined;

  const source = theirs && hasFanwise(folder) ? undefined : sourceOf(packageRoot(), realPath(folder));
  if (source?.copy) {
    refuseTaken(folder, [source.copy.path]);
    files.set(source.copy.path, source.copy.bytes);
  }
  // npm 12 fetches from git only with leave. This gives it for the project's own dependencies, not for theirs.
  if (source?.spec.startsWith("git") && !isTaken(folder, ".npmrc")) files.set(".npmrc", "allow-git=root\n");
  const manifest = manifestOf(JSON.parse(String(files.get("package.json"))), source?.spec, realPath(folder));
  files.set("package.json", `${JSON.stringify(manifest, null, 2)}\n`);
  const ignored = String(files.get(".gitignore")).trim().split("\n");
  for (const path of kept) files.delete(path);
  writeAll(folder, files);

  printNote(`Wrote a project to ${folder}:\n${indented([...files.keys()].sort())}\n`);
  if (kept.length > 0) printNote(`Kept your ${kept.join(", ")}.\n`);
  if (kept.includes(".gitignore")) printNote(`Have git ignore ${ignored.join(" ")}\n`);
  const steps = [
    ...(folder === process.cwd() ? [] : [`cd ${quoted(name.startsWith("-") ? `./${name}` : name)}`]),
    ...firstSteps(manifest, theirs),
  ];
  printNote(`Next:\n${indented(steps)}\n`);
  const guide = kept.includes("README.md") ? join(templateFolder(), "README.md") : "README.md";
  printNote(`${guide} shows how to deploy it, to AWS or to an emulator.`);
  return 0;
}

function templateFolder(): string {
  return join(packageRoot(), "templates", "project");
}

function template(): Files {
  const entries = readdirSync(templateFolder(), { recursive: true, withFileTypes: true });
  return new Map(
    entries
      .filter((entry) => entry.isFile())
      .map((entry) => {
        const file = join(entry.parentPath, entry.name);
        const path = relative(templateFolder(), file).replaceAll(sep, "/");
        return [RENAMED[path] ?? path, readFileSync(file)];
      }),
  );
}

function refuseTaken(folder: string, paths: readonly string[]): void {
  const taken = paths.filter((path) => isTaken(folder, path));
  if (taken.length === 0) return;
  throw new FanwiseError(
    "BAD_OPTION",
    `${folder} already has ${taken.join(", ")}. Nothing was written. Name a new folder, as in \`fanwise init hello\`.`,
  );
}

function hasFanwise(folder: string): boolean {
  return (
    isTaken(folder, "node_modules/fanwise") &&
    realPath(join(folder, "node_modules/fanwise")) === packageRoot()
  );
}

function writeAll(folder: string, files: Files): void {
  for (const [path, content] of files) {
    const file = join(folder, path);
    try {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, content, { flag: "wx" });
    } catch (cause) {
      throw cannotWrite(file, cause);
    }
  }
}

/** A link that leads nowhere takes its name too. */
function isTaken(folder: string, path: string): boolean {
  try {
    return Boolean(lstatSync(join(folder, path)));
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === "ENOENT") return false;
    throw cannotWrite(join(folder, path), cause);
  }
}

function cannotWrite(file: string, cause: unknown): FanwiseError {
  const why =
    (cause as NodeJS.ErrnoException).code === "ENOTDIR"
      ? "a file stands where a folder is needed"
      : messageOf(cause);
  return new FanwiseError("BAD_OPTION", `Cannot write ${file}: ${why}. Name another folder.`, { cause });
}

/** npm follows `..` from where a folder really lies. The end of the path need not exist yet. */
function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
  }
}

function indented(lines: readonly string[]): string {
  return lines.map((line) => `  ${line}`).join("\n");
}
