import { createHash } from "node:crypto";
import {
  copyFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { BundlingOutput, DockerImage } from "aws-cdk-lib";
import * as lambda from "aws-cdk-lib/aws-lambda";
import { FanwiseError } from "../core/errors.ts";
import { LAMBDA_UNZIPPED_BYTES_MAX, MIB } from "../core/limits.ts";
import { packageRoot } from "../core/package-root.ts";
import { copyLoaded, loadedBytesOf } from "./packages/elf.ts";
import type { NpmPackage } from "./packages/package.ts";

/** Other packages may read their own files, so they stay whole. */
const STRIPPED_LIBRARY = "libduckdb.so";

interface AssetFile {
  readonly source: string;
  /** Its place in the asset. */
  readonly path: string;
  readonly bytes: number;
  /** The package that it is of, or "the handler". */
  readonly part: string;
  /** A published package never changes, so its version stands for files that need not be read. */
  readonly published: boolean;
  /** Only its first `bytes` are taken. */
  readonly isStripped: boolean;
}

/** Where the build puts a handler. */
export function builtHandler(name: "task" | "coordinator" | "gate" | "trigger"): string {
  return join(packageRoot(), "dist", name);
}

/**
 * A function's asset: a prebuilt handler, with these packages in its node_modules, and `texts` as files beside it.
 * A layer would upload less often, but LocalStack's free edition does not apply layers.
 */
export function functionCode(
  handlerFolder: string,
  packages: readonly NpmPackage[] = [],
  texts: Readonly<Record<string, string>> = {},
): lambda.Code {
  if (!existsSync(join(handlerFolder, "index.js"))) {
    throw new FanwiseError(
      "BAD_INPUT",
      `The ${basename(handlerFolder)} handler is missing from ${handlerFolder}. ` +
        "In a checkout of fanwise, run `npm run build`; elsewhere, install the package again.",
    );
  }
  const files = [
    ...assetFiles("the handler", handlerFolder, "", filesIn(handlerFolder)),
    ...packages.flatMap(({ name, folder, files }) =>
      assetFiles(name, folder, join("node_modules", name), files),
    ),
  ];
  checkSize(files);

  // CDK skips the bundling below when cdk.out already holds an asset of this hash.
  const hash = createHash("sha256");
  for (const { name, version } of packages) hash.update(`${name}@${version}\n`);
  for (const { source, path, bytes, published } of files)
    if (!published) hash.update(`${path} ${bytes}\n`).update(readFileSync(source));
  hash.update(JSON.stringify(texts));

  return lambda.Code.fromAsset(handlerFolder, {
    assetHash: hash.digest("hex"),
    bundling: {
      // CDK demands an image, but turns to it only if local bundling declines.
      image: DockerImage.fromRegistry("never-pulled"),
      outputType: BundlingOutput.NOT_ARCHIVED,
      local: {
        tryBundle(folder) {
          for (const file of files) place(file, folder);
          for (const [name, text] of Object.entries(texts)) writeFileSync(join(folder, name), text);
          return true;
        },
      },
    },
  });
}

/** The paths of a package's own files, from its folder. */
export function filesIn(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => name !== "node_modules" && name !== ".git")
    .sort()
    .flatMap((name) => {
      const stats = statSync(join(folder, name), { throwIfNoEntry: false });
      if (stats?.isDirectory()) return filesIn(join(folder, name)).map((inner) => join(name, inner));
      return stats?.isFile() ? name : [];
    });
}

function assetFiles(part: string, folder: string, prefix: string, chosen?: readonly string[]): AssetFile[] {
  return (chosen ?? filesIn(folder)).map((file) => {
    const source = join(folder, file);
    const loadedBytes = file === STRIPPED_LIBRARY ? loadedBytesOf(source) : undefined;
    const bytes = loadedBytes ?? statSync(source).size;
    return { source, path: join(prefix, file), bytes, part, published: !chosen, isStripped: !!loadedBytes };
  });
}

function checkSize(files: readonly AssetFile[]): void {
  const total = files.reduce((sum, file) => sum + file.bytes, 0);
  if (total <= LAMBDA_UNZIPPED_BYTES_MAX) return;
  const parts = new Map<string, number>();
  for (const { part, bytes } of files) parts.set(part, (parts.get(part) ?? 0) + bytes);
  const mib = (bytes: number): string => `${Math.ceil(bytes / MIB)} MiB`;
  const largest = [...parts].sort((a, b) => b[1] - a[1]).map(([part, bytes]) => `${part} (${mib(bytes)})`);
  throw new FanwiseError(
    "BAD_INPUT",
    `The function would unzip to ${mib(total)}; Lambda allows ${mib(LAMBDA_UNZIPPED_BYTES_MAX)}. ` +
      `Its largest parts are ${largest.slice(0, 3).join(", ")}. Take a package out of nodeModules.`,
  );
}

function place({ source, path, bytes, published, isStripped }: AssetFile, folder: string): void {
  const target = join(folder, path);
  mkdirSync(dirname(target), { recursive: true });
  if (isStripped) return copyLoaded(source, target, bytes);
  // A build or a patch may rewrite other files in place, which a link would follow.
  (published ? linkOrCopy : copyFileSync)(source, target);
}

function linkOrCopy(from: string, to: string): void {
  try {
    linkSync(from, to);
  } catch {
    // A link cannot cross file systems, and some have none.
    copyFileSync(from, to);
  }
}
