/**
 * The `nodeModules` prop. Packages and their dependencies are taken as the project has them installed, so Lambda
 * runs the versions that were tested. Only builds for Lambda's platform are fetched, and nothing is compiled.
 */
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { FanwiseError } from "../../core/errors.ts";
import { PACKAGE_NESTING_MAX } from "../../core/limits.ts";
import { isNative, manifestOf, packageFolder } from "../../driver/bundle/native.ts";
import { filesIn } from "../function-code.ts";
import { binaryAt } from "./binaries.ts";
import type { Architecture, NpmPackage } from "./package.ts";
import { fetchBuilds, suitsLambda } from "./platform-builds.ts";

interface Found extends NpmPackage {
  readonly files: readonly string[];
  readonly needs: Found[];
  /** Machine code of its own that Lambda can load. */
  readonly binaries: readonly string[];
  /** Machine code that is left out, and why. */
  readonly unfit: readonly string[];
}

/** `own` are fanwise's packages, which come first in the result. `project` is the folder to resolve from. */
export function withNodeModules(
  own: readonly NpmPackage[],
  names: readonly string[],
  architecture: Architecture,
  project: string = process.cwd(),
): NpmPackage[] {
  const finder = new Finder(architecture);
  const roots = names.map((name) => finder.required(name, project, "nodeModules names"));
  return layOut(own, roots);
}

class Finder {
  private readonly architecture: Architecture;
  private readonly seen = new Map<string, Found>();

  constructor(architecture: Architecture) {
    this.architecture = architecture;
  }

  required(name: string, from: string, asker: string): Found {
    const folder = packageFolder(name, from);
    if (folder === undefined)
      refuse(`${asker} ${name}, which cannot be found from ${from}. Install it with npm.`);
    const found = this.visit(name, folder);
    const flaw = this.flawOf(found);
    if (flaw === undefined) return found;
    refuse(
      `${asker} ${name}@${found.version}, which has no prebuilt binary for Lambda (glibc Linux on ` +
        `${this.architecture}): ${flaw}. fanwise compiles nothing. Try the other architecture, or a version that ` +
        "publishes its binaries on npm, or build it for Lambda yourself and pass it in `layers`.",
    );
  }

  private visit(name: string, link: string): Found {
    // pnpm links each package, and keeps its dependencies beside the target.
    const folder = realpathSync(link);
    const key = `${name} ${folder}`;
    const known = this.seen.get(key);
    if (known) return known;

    const manifest = manifestOf(folder);
    const { version = "0.0.0", optionalDependencies = {}, peerDependenciesMeta = {} } = manifest;
    const found: Found = { name, version, folder, needs: [], ...this.sortFiles(folder) };
    this.seen.set(key, found);

    const peers = Object.keys(manifest.peerDependencies ?? {}).filter(
      (peer) => !peerDependenciesMeta[peer]?.optional && packageFolder(peer, folder),
    );
    for (const need of new Set([...Object.keys(manifest.dependencies ?? {}), ...peers])) {
      if (!Object.hasOwn(optionalDependencies, need))
        found.needs.push(this.required(need, folder, `${name}@${version} needs`));
    }
    found.needs.push(...this.optional(found, optionalDependencies));
    return found;
  }

  private optional(owner: Found, wanted: Readonly<Record<string, string>>): Found[] {
    const usable = (names: string[], from: string): Found[] =>
      names.flatMap((name) => {
        const folder = packageFolder(name, from);
        if (folder === undefined || !suitsLambda(manifestOf(folder), this.architecture)) return [];
        const found = this.visit(name, folder);
        return this.flawOf(found) === undefined ? found : [];
      });
    const here = usable(Object.keys(wanted), owner.folder);
    const absent = Object.keys(wanted).filter((name) => !packageFolder(name, owner.folder));
    const hasItsBuild = [owner, ...here].some(({ binaries }) => binaries.length > 0);
    if (hasItsBuild || absent.length === 0 || !isNative(owner.folder)) return here;

    const ranges = Object.fromEntries(absent.map((name) => [name, wanted[name]]));
    return [
      ...here,
      ...usable(absent, fetchBuilds(`${owner.name}@${owner.version}`, ranges, this.architecture)),
    ];
  }

  private sortFiles(folder: string): Pick<Found, "files" | "binaries" | "unfit"> {
    const sorted = { files: [] as string[], binaries: [] as string[], unfit: [] as string[] };
    for (const file of filesIn(folder)) {
      const binary = binaryAt(join(folder, file), this.architecture);
      if (binary?.flaw) sorted.unfit.push(`${file} ${binary.flaw}`);
      else sorted.files.push(file);
      if (binary && !binary.flaw) sorted.binaries.push(file);
    }
    return sorted;
  }

  private flawOf(found: Found): string | undefined {
    if (!suitsLambda(manifestOf(found.folder), this.architecture)) return "its package.json rules that out";
    const addonsLeftOut = found.unfit.filter((line) => line.includes(".node "));
    if (addonsLeftOut.length > 0 && !hasBinary(found, (file) => file.endsWith(".node")))
      return addonsLeftOut.slice(0, 3).join("; ");
    if (!isNative(found.folder) || hasBinary(found, () => true)) return undefined;
    return "neither it nor its dependencies hold one";
  }
}

function hasBinary(root: Found, matches: (file: string) => boolean): boolean {
  const reached = new Set([root]);
  for (const { needs } of reached) for (const need of needs) reached.add(need);
  return [...reached].some(({ binaries }) => binaries.some(matches));
}

/**
 * Each package goes at the top unless another version is there, and then below the one that needs it. The top
 * matters: where a plain package wraps a native one, the job's bundle holds the first and asks for the second.
 */
function layOut(own: readonly NpmPackage[], roots: readonly Found[]): NpmPackage[] {
  const placed = new Map(own.map((one) => [one.name, one]));
  const queue: { parents: readonly string[]; needs: readonly Found[] }[] = [{ parents: [], needs: roots }];
  for (const { parents, needs } of queue) {
    for (const { name, version, folder, files, needs: inner } of needs) {
      const placeAt = (depth: number): string => [...parents.slice(0, depth), name].join("/node_modules/");
      let depth = parents.length;
      while (depth >= 0 && !placed.has(placeAt(depth))) depth--;
      const visible = depth < 0 ? undefined : placed.get(placeAt(depth));
      if (visible?.version === version) continue;
      if (visible && parents.length === 0)
        refuse(
          `nodeModules names ${name}@${version}, but fanwise brings ${visible.version}. Install that version.`,
        );
      if (parents.length >= PACKAGE_NESTING_MAX)
        refuse(`Two versions of ${name} need each other in a circle. Run \`npm dedupe\`.`);

      const path = visible ? [...parents, name] : [name];
      const place = path.join("/node_modules/");
      placed.set(place, { name: place, version, folder, files });
      queue.push({ parents: path, needs: inner });
    }
  }
  return [...placed.values()];
}

function refuse(problem: string): never {
  throw new FanwiseError("BAD_OPTION", problem);
}
