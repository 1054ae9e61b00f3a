import { constants } from "node:os";
import { types } from "node:util";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import { iterablesAsArrays } from "../../core/formats/json.ts";
import * as api from "../index.ts";
import type { Options } from "../options.ts";
import { JobError, runJob, runnerFor } from "../run.ts";
import { framesOf } from "../schedule/failures.ts";

/** Resolves to the exit code. */
export async function runCommand(job: string, words: readonly string[], options: Options): Promise<number> {
  const args = parseArgs(words);
  const stop = new AbortController();
  let signalled: number | undefined;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    // A second one ends the process at once.
    process.once(name, () => {
      signalled = 128 + constants.signals[name];
      stop.abort();
    });
  }
  process.on("uncaughtException", (error) => stop.abort(error));
  process.once("beforeExit", () =>
    stop.abort(new FanwiseError("BAD_JOB", "The job awaits a promise that nothing will ever settle.")),
  );

  const isAtLineStart = watchOutput();
  let json = "";
  const runner = { ...runnerFor(api), accept: (result: unknown) => void (json = resultAsJson(result)) };
  try {
    await runJob(job, { quiet: false, ...options, args, signal: stop.signal }, runner);
    process.stdout.write(`${isAtLineStart() ? "" : "\n"}${json}\n`);
    return 0;
  } catch (error) {
    if (!(error instanceof JobError)) throw error;
    const frames = framesOf(error.stack ?? "");
    // One frame says no more than the message.
    process.stderr.write(`${[`error: ${error.message}`, ...(frames.length > 1 ? frames : [])].join("\n")}\n`);
    return signalled ?? (error.code === "BAD_OPTION" ? 2 : 1);
  }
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

function parseArgs(words: readonly string[]): Record<string, string> {
  const args = new Map<string, string>();
  for (const word of words) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(word) ?? [];
    if (name === undefined) {
      throw new FanwiseError(
        "BAD_OPTION",
        `Expected name=value after the job, but got "${word}". Quote a glob, so that the shell leaves it alone.`,
      );
    }
    if (args.has(name))
      throw new FanwiseError(
        "BAD_OPTION",
        `The argument ${name} is given twice. Separate several paths with commas.`,
      );
    args.set(name, value);
  }
  return Object.fromEntries(args);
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
