import type { Options } from "../options.ts";
import { runJob } from "../run.ts";
import { argsFor } from "./job-args.ts";
import { printDetached, printResult } from "./job-output.ts";

export interface RunFlags extends Options {
  readonly detach?: boolean;
}

/** Resolves to the exit code. */
export async function runCommand(
  job: string,
  words: readonly string[],
  { detach, ...options }: RunFlags,
): Promise<number> {
  const args = argsFor(job, words);
  if (!detach)
    return printResult(options, (runner, signal) =>
      runJob(job, { quiet: false, ...options, args, signal }, runner),
    );
  const { detachRun } = await import("../runs/detach.ts");
  return printDetached(await detachRun(job, { ...options, args }), options);
}
