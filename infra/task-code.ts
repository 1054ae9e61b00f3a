import { createHash } from "node:crypto";
import { copyFileSync, existsSync, linkSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { BundlingOutput, DockerImage } from "aws-cdk-lib";
import * as lambda from "aws-cdk-lib/aws-lambda";
import type { Deployment } from "../core/deployment.ts";
import { FanwiseError } from "../core/errors.ts";
import { LAMBDA_UNZIPPED_BYTES_MAX, MIB } from "../core/limits.ts";
import { taskHandlerFolder } from "../core/package-root.ts";
import { duckdbPackages } from "./duckdb-packages.ts";

interface AssetFile {
  readonly source: string;
  /** Its place in the asset. */
  readonly path: string;
  readonly bytes: number;
}

/**
 * The task function's asset: the prebuilt handler, with DuckDB in its node_modules.
 * A layer would upload less often, but LocalStack's free edition does not apply layers.
 */
export function taskCode(
  architecture: Deployment["architecture"],
  handlerFolder: string = taskHandlerFolder(),
): lambda.Code {
  if (!existsSync(join(handlerFolder, "index.js"))) {
    throw new FanwiseError(
      "BAD_INPUT",
      `The task handler is missing from ${handlerFolder}. ` +
        "In a checkout of fanwise, run `npm run build`; elsewhere, install the package again.",
    );
  }
  const packages = duckdbPackages(architecture);
  const handlerFiles = filesOf(handlerFolder, "");
  const packageFiles = packages.flatMap(({ name, folder }) => filesOf(folder, join("node_modules", name)));
  checkSize([...handlerFiles, ...packageFiles]);

  // A published package never changes, so its version stands for 100 MB that need not be read.
  // CDK skips the bundling below when cdk.out already holds an asset of this hash.
  const hash = createHash("sha256");
  for (const { name, version } of packages) hash.update(`${name}@${version}\n`);
  for (const { source, path, bytes } of handlerFiles)
    hash.update(`${path} ${bytes}\n`).update(readFileSync(source));

  return lambda.Code.fromAsset(handlerFolder, {
    assetHash: hash.digest("hex"),
    bundling: {
      // CDK demands an image, but turns to it only if local bundling declines.
      image: DockerImage.fromRegistry("never-pulled"),
      outputType: BundlingOutput.NOT_ARCHIVED,
      local: {
        tryBundle(folder) {
          // The next build may rewrite the handler in place, which a link would follow.
          place(handlerFiles, folder, copyFileSync);
          place(packageFiles, folder, linkOrCopy);
          return true;
        },
      },
    },
  });
}

function filesOf(folder: string, prefix: string): AssetFile[] {
  return readdirSync(folder)
    .filter((name) => name !== "node_modules")
    .sort()
    .flatMap((name) => {
      const source = join(folder, name);
      const path = join(prefix, name);
      const stats = statSync(source);
      return stats.isDirectory() ? filesOf(source, path) : [{ source, path, bytes: stats.size }];
    });
}

function checkSize(files: readonly AssetFile[]): void {
  const total = files.reduce((sum, file) => sum + file.bytes, 0);
  if (total <= LAMBDA_UNZIPPED_BYTES_MAX) return;
  const largest = files.reduce((a, b) => (b.bytes > a.bytes ? b : a));
  const mib = (bytes: number): string => `${Math.ceil(bytes / MIB)} MiB`;
  throw new FanwiseError(
    "BAD_INPUT",
    `The task function would unzip to ${mib(total)}; Lambda allows ${mib(LAMBDA_UNZIPPED_BYTES_MAX)}. ` +
      `Its largest file is ${largest.source} (${mib(largest.bytes)}). Remove what does not belong there.`,
  );
}

function place(files: readonly AssetFile[], folder: string, put: (from: string, to: string) => void): void {
  for (const { source, path } of files) {
    const target = join(folder, path);
    mkdirSync(dirname(target), { recursive: true });
    put(source, target);
  }
}

function linkOrCopy(from: string, to: string): void {
  try {
    linkSync(from, to);
  } catch {
    // A link cannot cross file systems, and some have none.
    copyFileSync(from, to);
  }
}
