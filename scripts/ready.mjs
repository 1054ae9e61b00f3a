// Makes a checkout ready to run: installs and builds, each only when needed. It has no dependencies,
// since it runs before any are there, and it leaves standard output to the command that follows it.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

const ROOT = join(import.meta.dirname, "..");
const BUILD_INPUTS = [
  "core",
  "driver",
  "functions",
  "infra",
  "report-page",
  "scripts",
  "package.json",
  "package-lock.json",
  "tsconfig.json",
  "tsconfig.build.json",
];
/** Written only after a build succeeds, so the files that a broken one left do not count as built. */
const BUILD_STAMP = join(ROOT, "dist", ".built");

const readJson = (path) => JSON.parse(readFileSync(join(ROOT, path), "utf8"));

function isInstalled() {
  // npm writes this file last, so an install that was cut short has none.
  if (!existsSync(join(ROOT, "node_modules", ".package-lock.json"))) return false;
  return Object.entries(readJson("package-lock.json").packages).every(([folder, locked]) => {
    if (folder === "") return true;
    const manifest = join(folder, "package.json");
    if (existsSync(join(ROOT, manifest))) return readJson(manifest).version === locked.version;
    return isLeftOutHere(locked);
  });
}

/** The lockfile lists the native packages of every platform, and npm installs only this one's. */
function isLeftOutHere({ optional, devOptional, os, cpu, libc }) {
  const isOurBinary = os?.includes(process.platform) && cpu?.includes(process.arch) && !libc;
  return Boolean(optional || devOptional) && !isOurBinary;
}

/** A folder's own time counts too: it is all that shows of a file that was deleted. */
function changedMs(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return 0;
  const children = stats.isDirectory() ? readdirSync(path) : [];
  return Math.max(stats.mtimeMs, ...children.map((name) => changedMs(join(path, name))));
}

function isBuilt() {
  const builtMs = changedMs(BUILD_STAMP);
  return BUILD_INPUTS.every((input) => changedMs(join(ROOT, input)) <= builtMs);
}

function npm(verb, flags = "") {
  const command = `npm ${verb}`;
  console.error(`Running \`${command}\` first.`);
  // With these, the `npm ci` below would take itself for a dependency's, and run this script again.
  const { npm_package_resolved, _PACOTE_NO_PREPARE_, ...env } = process.env;
  // On Windows npm is a script, and needs a shell.
  const { status, error } = spawnSync(`${command} ${flags}`, {
    cwd: ROOT,
    env,
    shell: true,
    stdio: ["ignore", 2, 2],
  });
  if (status === 0) return;
  console.error(
    `\`${command}\` failed in ${ROOT}. ${error?.message ?? "Mend what it reports, and try again."}`,
  );
  process.exit(status ?? 1);
}

// The build tools are development dependencies, which NODE_ENV=production would leave out. The next two flags undo
// those of an npm that runs this script, as in `npm pack --dry-run`. On Node 20, npm warns of the linter's packages.
if (!isInstalled()) npm("ci", "--include=dev --no-dry-run --no-global --no-audit --no-fund --loglevel=error");
if (!isBuilt()) npm("run build");
