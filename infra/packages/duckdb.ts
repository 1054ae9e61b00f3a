import { execFileSync } from "node:child_process";
import { readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import { packageRoot } from "../../core/package-root.ts";
import { manifestOf, packageFolder } from "../../driver/bundle/native.ts";
import { cacheFolder, fillOnce, npm } from "./cache.ts";
import { type Architecture, CPUS, type NpmPackage } from "./package.ts";

const LOADER = "@duckdb/node-bindings";

/**
 * The packages that DuckDB needs on Lambda, whatever this host is. Its JavaScript API is in the handler's folder.
 * `detect-libc` is not among them: without it, DuckDB's loader assumes glibc.
 */
export function duckdbPackages(architecture: Architecture): NpmPackage[] {
  const loader = installed(LOADER, packageRoot());
  if (!loader)
    throw new FanwiseError(
      "BAD_INPUT",
      `${LOADER} cannot be found from ${packageRoot()}. Run \`npm install\`.`,
    );
  // The loader and its native builds are released together, under one version.
  const { version } = loader;
  // Lambda runs glibc Linux. The builds for musl have a suffix.
  const name = `${LOADER}-linux-${CPUS[architecture]}`;
  const native = installed(name, loader.folder);
  return [loader, native?.version === version ? native : fetched(name, version)];
}

function installed(name: string, from: string): NpmPackage | undefined {
  const folder = packageFolder(name, from);
  if (folder === undefined) return undefined;
  return { name, version: manifestOf(folder).version ?? "", folder: realpathSync(folder) };
}

function fetched(name: string, version: string): NpmPackage {
  const folder = cacheFolder(`${name.replace("/", "+")}@${version}`);
  try {
    fillOnce(folder, (draft) => {
      npm(["pack", `${name}@${version}`], { pack_destination: draft });
      execFileSync("tar", ["-xzf", readdirSync(draft)[0]], { cwd: draft, stdio: "pipe" });
      return join(draft, "package");
    });
  } catch (error) {
    throw new FanwiseError(
      "BAD_INPUT",
      `The task function needs ${name}@${version}, which is not installed and could not be fetched. ` +
        `Check that npm reaches its registry, or unpack that package into ${folder}.\n${messageOf(error)}`,
      { cause: error },
    );
  }
  return { name, version, folder };
}
