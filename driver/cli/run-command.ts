import { types } from "node:util";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import { iterablesAsArrays } from "../../core/formats/json.ts";
import * as api from "../index.ts";
import type { Options } from "../options.ts";
import { runJob, runnerFor } from "../run.ts";
import { exitCodeOf, parseArgs } from "./running.ts";

/** Resolves to the exit code. */
export function runCommand(job: string, words: readonly string[], options: Options): Promise<number> {
  const args = parseArgs(words, "the job", "Quote a glob, so that the shell leaves it alone.");
  const isAtLineStart = watchOutput();
  let json = "";
  const runner = { ...runnerFor(api), accept: (result: unknown) => void (json = resultAsJson(result)) };
  return exitCodeOf(async (signal) => {
    await runJob(job, { quiet: false, ...options, args, signal }, runner);
    process.stdout.write(`${isAtLineStart() ? "" : "\n"}${json}\n`);
  });
}

/** The result needs a line of its own, even after a job that printed half of one. */
function watchOutput(): () => boolean {
  const write = process.stdout.write.bind(process.stdout) as (...args: unknown[]) => boolean;
  let isAtLineStart = true;
  process.stdout.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
    if (chunk?.length > 0) isAtLineStart = chunk.at(-1) === (typeof chunk === "string" ? "\n" : 0x0a);
    return write(chunk, ...rest);
  };
  return () => isAtLineStart;
}

/** A `Map` becomes an array of pairs, any other iterable an array, and a `bigint` a string. */
function resultAsJson(result: unknown): string {
  function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
    if (typeof value !== "object") return typeof value === "bigint" ? String(value) : value;
    if (types.isPromise(value)) throw new Error(`"${key}" is a promise. Await it`);
    // A buffer has had its `toJSON` called by now.
    return iterablesAsArrays(Buffer.isBuffer(this[key]) ? this[key] : value);
  }
  try {
    return JSON.stringify(result, replace) ?? "null";
  } catch (error) {
    throw new FanwiseError(
      "BAD_JOB",
      `The job's result cannot be printed as JSON: ${messageOf(error).replace(/\.$/, "")}.`,
    );
  }
}
