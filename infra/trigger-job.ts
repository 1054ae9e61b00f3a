import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { serialize } from "node:v8";
import { FanwiseError } from "../core/errors.ts";
import { LAMBDA_UNZIPPED_BYTES_MAX } from "../core/limits.ts";
import { packageRoot } from "../core/package-root.ts";
import type { Bundle } from "../driver/bundle/bundle.ts";
import type { Preparation, Prepared } from "../driver/bundle/prepare.ts";

/** Checks the options, and bundles the job. `path` is the trigger's, for errors. */
export function prepareJob(path: string, preparation: Preparation): Bundle {
  const script = join(packageRoot(), "dist", "prepare-job.cjs");
  if (!existsSync(script)) {
    throw new FanwiseError(
      "BAD_INPUT",
      `${script} is missing. In a checkout of fanwise, run \`npm run build\`; elsewhere, install the package again.`,
    );
  }
  const printed = execFileSync(process.execPath, [script], {
    // JSON would turn a NaN into null, and the error would name a value that nobody gave.
    input: serialize(preparation),
    maxBuffer: LAMBDA_UNZIPPED_BYTES_MAX,
    encoding: "utf8",
  });
  const prepared = JSON.parse(printed) as Prepared;
  if ("bundle" in prepared) return prepared.bundle;
  throw new FanwiseError(prepared.code, `${path}: ${prepared.message}`);
}
