/** One run of a job that is being tuned. It has no record and no journal, so nothing can resume it. */
import { messageOf } from "../../core/errors.ts";
import { TUNE_WAIT_NOTE_MS } from "../../core/limits.ts";
import { viewOf } from "../../core/run-view.ts";
import { codeFolder, repliesFolder } from "../../core/scratch.ts";
import { openStore } from "../../core/store/open.ts";
import type { Backend, InvokeOptions, Outcome } from "../backends/backend.ts";
import { REAL_CLOCK } from "../clock.ts";
import { conduct, type Duty, leave, setUp } from "../conduct.ts";
import { JobError } from "../job-error.ts";
import type { Options } from "../options.ts";
import { plural } from "../report/progress.ts";
import type { Observer } from "../report/recorder.ts";
import type { RunReport } from "../report/report.ts";
import type { Runner } from "../run.ts";
import { markOwn } from "../runs/owner.ts";
import { newRunId } from "../run-id.ts";
import { redirectFiles, sealable } from "./rehearsal.ts";

export interface Trial {
  /** Until the job's body ended. */
  readonly ms: number;
  readonly report: RunReport;
  readonly error?: JobError;
}

export interface TrialSetup extends Pick<Duty, "job" | "args" | "signal" | "hasBars" | "isRepeat"> {
  readonly openVenue: Runner["openVenue"];
  readonly observer: Pick<Observer, "note" | "warn">;
}

export async function runTrial(
  options: Options,
  { openVenue, observer, ...duty }: TrialSetup,
): Promise<Trial> {
  const venue = await openVenue(options);
  const { backend, clock = REAL_CLOCK } = venue;
  const { store, seal } = sealable(venue.store ?? openStore());
  const run = { id: newRunId(), store: venue.storeUrl };
  try {
    await markOwn(run, store);
  } catch (error) {
    await leave(venue);
    throw error;
  }
  redirectFiles(viewOf({ ...run, isRehearsal: true }, store));
  const startMs = clock.now();
  let ms = 0;
  try {
    const { report } = await conduct(
      { ...setUp({ ...options, quiet: true }, run.id), isRehearsal: true },
      {
        ...duty,
        venue: { ...venue, store, backend: backend.sharesDisk ? backend : patient(backend, observer) },
        accept: () => void (ms = clock.now() - startMs),
      },
    );
    return { ms, report };
  } catch (error) {
    if (error instanceof JobError) return { ms: error.report.durationMs, report: error.report, error };
    throw error;
  } finally {
    try {
      await seal();
      await store.clear(codeFolder(run));
      await store.discard(repliesFolder(run), "");
      await store.clear(repliesFolder(run));
    } catch (error) {
      observer.warn?.(`The scratch of run ${run.id} could not be removed. ${messageOf(error)}`);
    }
  }
}

/**
 * A Lambda goes on when its driver stops waiting. It would write after the scratch was removed, and take a slot from
 * the next run. So this backend closes only once all its invocations have ended.
 */
function patient(inner: Backend, observer: TrialSetup["observer"]): Backend {
  const running = new Set<Promise<Outcome>>();
  function invoke(payload: string, { memoryMb, signal }: InvokeOptions): Promise<Outcome> {
    if (signal.aborted) return inner.invoke(payload, { memoryMb, signal });
    const call = inner.invoke(payload, { memoryMb, signal: new AbortController().signal });
    running.add(call);
    return new Promise((resolve) => {
      const giveUp = (): void =>
        resolve({ kind: "lost", cause: "ReplyLost", message: "The driver stopped waiting." });
      signal.addEventListener("abort", giveUp);
      void call.then((outcome) => {
        running.delete(call);
        signal.removeEventListener("abort", giveUp);
        resolve(outcome);
      });
    });
  }
  async function close(): Promise<void> {
    const timer = setTimeout(() => {
      observer.note?.(
        `Waiting for ${plural(running.size, "task")} on Lambda to end, so that nothing is left.`,
      );
    }, TUNE_WAIT_NOTE_MS);
    await Promise.all(running);
    clearTimeout(timer);
    await inner.close();
  }
  const { concurrency, memoryMb, sharesDisk, architecture, invokeMs, cores, mayThrottle } = inner;
  return {
    ...{ concurrency, memoryMb, sharesDisk, architecture, invokeMs, cores, mayThrottle },
    sizeFor: (asked) => inner.sizeFor(asked),
    nextSize: (size) => inner.nextSize?.(size),
    invoke,
    close,
  };
}
