/** What the commands that start a run share. */
import { constants } from "node:os";
import { FanwiseError } from "../../core/errors.ts";
import { printOwn } from "../../core/logs/capture.ts";
import { JobError } from "../run.ts";
import { failureText } from "../schedule/failures.ts";
import { printNote } from "./notes.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Gives `run` a signal that Ctrl-C aborts, and prints its failure. `advise` may add to that. */
export async function exitCodeOf(
  run: (signal: AbortSignal) => Promise<void>,
  advise?: (error: JobError) => Promise<void>,
): Promise<number> {
  const stop = new AbortController();
  let signalled: number | undefined;
  function cancel(name: NodeJS.Signals): void {
    // A second one ends the process at once.
    for (const each of SIGNALS) process.off(each, cancel);
    signalled = 128 + constants.signals[name];
    if (name === "SIGINT") printOwn("Cancelling. Ctrl-C again ends it at once.\n");
    stop.abort();
  }
  for (const name of SIGNALS) process.on(name, cancel);
  process.on("uncaughtException", (error) => stop.abort(error));
  process.once("beforeExit", () =>
    stop.abort(new FanwiseError("BAD_JOB", "The job awaits a promise that nothing will ever settle.")),
  );
  try {
    await run(stop.signal);
    return 0;
  } catch (error) {
    if (!(error instanceof JobError)) throw error;
    printNote(failureText(error));
    await advise?.(error);
    return signalled ?? (error.code === "BAD_OPTION" ? 2 : 1);
  }
}

/** Sends what a job prints to standard error from now on. Gives the only way left to standard output. */
export function claimOutput(): (text: string) => void {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = (...chunk: unknown[]) =>
    (process.stderr.write as (...all: unknown[]) => boolean)(...chunk);
  return (text) => void write(text);
}

export function parseArgs(words: readonly string[], after: string, remedy: string): Record<string, string> {
  const args = new Map<string, string>();
  for (const word of words) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(word) ?? [];
    if (name === undefined) {
      throw new FanwiseError(
        "BAD_OPTION",
        `Expected name=value after ${after}, but got "${word}". ${remedy}`,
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
