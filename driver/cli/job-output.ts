/** What the commands that drive a job print. */
import { openVenue } from "../backends/open.ts";
import * as api from "../index.ts";
import type { Options } from "../options.ts";
import type { JobError, Runner, RunResult } from "../run.ts";
import type { DetachedRun } from "../runs/detach.ts";
import { commandFor, openRuns, type Place, resumeNote } from "../runs/open.ts";
import { resultAsJson } from "../runs/result.ts";
import { printNote } from "./notes.ts";
import { exitCodeOf } from "./running.ts";

/** Resolves to the exit code. */
export function printResult(
  place: Place,
  drive: (runner: Runner, signal: AbortSignal) => Promise<RunResult<unknown>>,
): Promise<number> {
  const isAtLineStart = watchOutput();
  let json: string | undefined;
  let store: string | undefined;
  const runner: Runner = {
    api,
    accept: (result) => (json = resultAsJson(result)),
    async openVenue(options) {
      const venue = await openVenue(options);
      store = venue.storeUrl;
      return venue;
    },
  };
  async function advise({ report: { runId } }: JobError): Promise<void> {
    if (store === undefined) return;
    // A run that failed before its job was stored has nothing to go on with.
    const record = await (await openRuns({ store })).read(runId).catch(() => undefined);
    if (record?.job !== undefined) printNote(resumeNote(runId, place));
  }
  return exitCodeOf(async (signal) => {
    const { result } = await drive(runner, signal);
    process.stdout.write(`${isAtLineStart() ? "" : "\n"}${json ?? resultAsJson(result)}\n`);
  }, advise);
}

export function printDetached({ runId }: DetachedRun, options: Options): number {
  if (!options.quiet)
    printNote(`Run ${runId} is detached. To follow it: ${commandFor("logs", runId, options)} --follow`);
  process.stdout.write(`${JSON.stringify({ runId })}\n`);
  return 0;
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
