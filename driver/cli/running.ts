/** What the commands that start a run share. */
import { constants } from "node:os";
import { FanwiseError } from "../../core/errors.ts";
import { JobError } from "../run.ts";
import { framesOf } from "../schedule/failures.ts";

/** Gives `run` a signal that Ctrl-C aborts, and prints its failure. */
export async function exitCodeOf(run: (signal: AbortSignal) => Promise<void>): Promise<number> {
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
  try {
    await run(stop.signal);
    return 0;
  } catch (error) {
    if (!(error instanceof JobError)) throw error;
    const frames = framesOf(error.stack ?? "");
    // One frame says no more than the message.
    process.stderr.write(`${[`error: ${error.message}`, ...(frames.length > 1 ? frames : [])].join("\n")}\n`);
    return signalled ?? (error.code === "BAD_OPTION" ? 2 : 1);
  }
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
