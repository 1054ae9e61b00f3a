import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import type { Deployment } from "../core/deployment.ts";
import { FanwiseError, messageOf } from "../core/errors.ts";
import { packageRoot } from "../core/package-root.ts";

export interface NpmPackage {
  readonly name: string;
  readonly version: string;
  readonly folder: string;
}

/** Lambda runs glibc Linux. The builds for musl have a suffix. */
const NATIVE_PACKAGES: Record<Deployment["architecture"], string> = {
  x86_64: "@duckdb/node-bindings-linux-x64",
  arm64: "@duckdb/node-bindings-linux-arm64",
};

/**
 * The packages that DuckDB needs on Lambda, whatever this host is. Its JavaScript API is in the handler's folder.
 * `detect-libc` is not among them: without it, DuckDB's loader assumes glibc.
 */
export function duckdbPackages(architecture: Deployment["architecture"]): NpmPackage[] {
  const loader = required("@duckdb/node-bindings", packageRoot());
  // The loader and its native builds are released together, under one version.
  const { version } = loader;
  const name = NATIVE_PACKAGES[architecture];
  const native = installed(name, loader.folder);
  return [loader, native?.version === version ? native : fetched(name, version)];
}

/** The copy of a package that code in `from` would load. */
function installed(name: string, from: string): NpmPackage | undefined {
  let manifest: string;
  try {
    manifest = createRequire(join(from, "package.json")).resolve(`${name}/package.json`);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "MODULE_NOT_FOUND") return undefined;
    throw error;
  }
  const { version } = JSON.parse(readFileSync(manifest, "utf8")) as { version: string };
  return { name, version, folder: dirname(manifest) };
}

function required(name: string, from: string): NpmPackage {
  const found = installed(name, from);
  if (found) return found;
  throw new FanwiseError("BAD_INPUT", `${name} cannot be found from ${from}. Run \`npm install\`.`);
}

function fetched(name: string, version: string): NpmPackage {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "fanwise");
  const folder = join(cache, `${name.replace("/", "+")}@${version}`);
  if (existsSync(folder)) return { name, version, folder };

  // Unpacked beside its final place and renamed, so that another synth never sees half of it.
  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(join(cache, "draft-"));
  try {
    // `npm install` refuses a package for another platform. On Windows npm is a script, and needs a shell.
    execFileSync("npm", ["pack", `${name}@${version}`, "--loglevel=error"], {
      env: { ...process.env, npm_config_pack_destination: draft },
      shell: process.platform === "win32",
      stdio: "pipe",
    });
    execFileSync("tar", ["-xzf", readdirSync(draft)[0]], { cwd: draft, stdio: "pipe" });
    renameSync(join(draft, "package"), folder);
  } catch (error) {
    const anotherSynthWon = existsSync(folder);
    if (!anotherSynthWon) {
      throw new FanwiseError(
        "BAD_INPUT",
        `The task function needs ${name}@${version}, which is not installed and could not be fetched. ` +
          `Check that npm reaches its registry, or unpack that package into ${folder}.\n${messageOf(error)}`,
        { cause: error },
      );
    }
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return { name, version, folder };
}
