/** A package such as sharp has an optional dependency for each platform, and npm installs only this host's. */
import { copyFileSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../../core/digest.ts";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import type { Manifest } from "../../driver/bundle/native.ts";
import { cacheFolder, fillOnce, npm } from "./cache.ts";
import { type Architecture, CPUS } from "./package.ts";

/** By the `os`, `cpu` and `libc` of its manifest, as npm reads them. */
export function suitsLambda(manifest: Manifest, architecture: Architecture): boolean {
  const allows = (field: Manifest["os"], value: string): boolean => {
    const list = [field ?? []].flat();
    if (list.includes(`!${value}`)) return false;
    return list.includes(value) || list.includes("any") || list.every((entry) => entry.startsWith("!"));
  };
  return (
    allows(manifest.os, "linux") && allows(manifest.cpu, CPUS[architecture]) && allows(manifest.libc, "glibc")
  );
}

/** Has npm install those of `wanted` that suit Lambda, running none of their scripts. Gives the folder to resolve from. */
export function fetchBuilds(
  owner: string,
  wanted: Readonly<Record<string, string>>,
  architecture: Architecture,
): string {
  const manifest = JSON.stringify({ private: true, optionalDependencies: wanted });
  const folder = cacheFolder(`builds-${architecture}-${digest(manifest)}`);
  try {
    fillOnce(folder, (draft) => {
      writeFileSync(join(draft, "package.json"), manifest);
      const platform = ["--os=linux", `--cpu=${CPUS[architecture]}`, "--libc=glibc"];
      const plain = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-bin-links", "--package-lock"];
      // Away from the project, npm would miss its registries. Its tokens are not for the cache to keep.
      if (existsSync(".npmrc")) copyFileSync(".npmrc", join(draft, ".npmrc"));
      npm(["install", "--prefix=.", "--include=optional", ...platform, ...plain], {}, draft);
      rmSync(join(draft, ".npmrc"), { force: true });
      checkComplete(draft, Object.keys(wanted), architecture);
      return draft;
    });
  } catch (error) {
    throw new FanwiseError(
      "BAD_INPUT",
      `The build of ${owner} for Linux on ${architecture} is not installed, and could not be fetched. ` +
        `Check that npm is version 10.5 or later, and reaches its registry.\n${messageOf(error)}`,
      { cause: error },
    );
  }
  return folder;
}

/** npm passes over an optional package that it fails to fetch, and that must not be cached as a success. */
function checkComplete(folder: string, wanted: readonly string[], architecture: Architecture): void {
  const { packages } = JSON.parse(readFileSync(join(folder, "package-lock.json"), "utf8")) as {
    packages: Record<string, Manifest | undefined>;
  };
  const namedForLambda = new RegExp(`linux[-_](${CPUS[architecture]}|${architecture})(?!.*musl)`);
  const missing = wanted.filter((name) => {
    const known = packages[`node_modules/${name}`];
    const needed = known?.version ? suitsLambda(known, architecture) : true;
    return needed && namedForLambda.test(name) && !existsSync(join(folder, "node_modules", name));
  });
  if (missing.length > 0) throw new Error(`npm did not get ${missing.join(", ")}.`);
}
