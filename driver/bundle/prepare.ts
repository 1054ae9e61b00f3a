/**
 * The script that the construct runs to check a trigger's options and bundle its job. Synthesis cannot wait for a
 * promise, and esbuild takes plugins only in calls that return one. It reads a `Preparation` and prints a `Prepared`.
 */
import { readFileSync } from "node:fs";
import { deserialize } from "node:v8";
import { type ErrorCode, FanwiseError, messageOf } from "../../core/errors.ts";
import { checkOptions, type Options } from "../options.ts";
import { type Bundle, bundleJob, checkExportsJob } from "./bundle.ts";

export type { Options };

export interface Preparation {
  readonly file: string;
  readonly options: Options;
}

export type Prepared = { readonly bundle: Bundle } | { readonly code: ErrorCode; readonly message: string };

async function prepare({ file, options }: Preparation): Promise<Prepared> {
  try {
    checkOptions(options);
    const bundle = await bundleJob(file);
    await checkExportsJob(file);
    return { bundle };
  } catch (error) {
    return { code: error instanceof FanwiseError ? error.code : "BAD_JOB", message: messageOf(error) };
  }
}

void prepare(deserialize(readFileSync(0)) as Preparation).then((prepared) =>
  process.stdout.write(JSON.stringify(prepared)),
);
