/** What the command line, or a program, does to a run that it did not start. */
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describeAwsError } from "../../core/aws-faults.ts";
import { FanwiseError } from "../../core/errors.ts";
import { RUN_WATCH_MS } from "../../core/limits.ts";
import { RUN_STATUSES, type RunRecord } from "../../core/runs/record.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import { deploymentFor } from "../backends/open.ts";
import { checkOptions, checkValue, COUNT, type Options } from "../options.ts";
import type { Runner, RunOptions, RunResult } from "../run.ts";
import { printWarning } from "../terminal.ts";
import { type DetachedRun, resumeDetached } from "./detach.ts";
import { cancelRun, driveRun, reopenRun } from "./drive.ts";
import { newestRuns, type RunFilter, type RunSummary, summaryOf, warningOf } from "./list.ts";
import { driverStateOf } from "./list-drivers.ts";
import { deadDriverNote, openRun, openRuns, type Place } from "./open.ts";

export type ResumeOptions = Place & Pick<RunOptions, "quiet" | "report" | "maxCost" | "signal">;
export type WaitOptions = Place & Pick<RunOptions, "signal">;

/** A run that may be resumed, with the store that holds it. */
export interface Resumable {
  readonly runs: RunStore;
  readonly record: RunRecord;
}

export async function listRuns({ limit, status, ...place }: Place & RunFilter): Promise<RunSummary[]> {
  checkOptions(place);
  checkValue("limit", limit, COUNT);
  checkValue("status", status, [
    `one of ${RUN_STATUSES.join(", ")}`,
    (value) => RUN_STATUSES.includes(value as never),
  ]);
  const { found, faults } = await newestRuns(await openRuns(place), { limit, status });
  for (const fault of faults) printWarning(warningOf(fault));
  return found;
}

/** Gives the run as it was, and as it is. */
export async function cancel(name: string, place: Place): Promise<{ before: RunRecord; after: RunSummary }> {
  const { runs, record: before } = await openRun(name, place);
  const after = summaryOf(await cancelRun(runs, before.runId));
  const isInCloud = before.cwd === undefined || before.execution !== undefined;
  if (isInCloud && before.status === "running" && driverStateOf(before) === "waiting")
    await leaveQueue(before, place);
  return { before, after };
}

/** An execution that has a coordinator ends with its run. One in the queue would first wait for a slot. */
async function leaveQueue(record: RunRecord, place: Place): Promise<void> {
  const name = record.execution?.name ?? record.runId;
  try {
    const { stateMachine } = await deploymentFor(venueOf(record, place));
    if (stateMachine !== undefined)
      await (await import("../cloud/stop.ts")).stopExecution(stateMachine, name);
  } catch (error) {
    printWarning(
      `The execution ${name} could not be stopped (${describeAwsError(error)}). That takes states:StopExecution. ` +
        "It will end when its turn comes, and run nothing.",
    );
  }
}

export async function findResumable(name: string, { signal, ...options }: ResumeOptions): Promise<Resumable> {
  checkOptions(options);
  const { runs, record } = await openRun(name, options);
  const { runId, status, job, cwd } = record;
  if (status === "succeeded") return { runs, record };
  if (job === undefined && record.trigger) {
    throw new FanwiseError(
      "BAD_OPTION",
      `\`fanwise clean --older-than\` has removed the job and the journal of run ${runId}. Start a new run with its args.`,
    );
  }
  if (job === undefined) {
    throw new FanwiseError(
      "BAD_OPTION",
      `Run ${runId} is of a query or a function, not of a job file, so it cannot be resumed. Run it again.`,
    );
  }
  if (cwd === undefined || existsSync(cwd)) return { runs, record };
  throw new FanwiseError(
    "INPUT_NOT_FOUND",
    `Run ${runId} takes its paths from ${cwd}, which is not on this machine. Make that folder, or resume the run where it began.`,
  );
}

/** Drives it in this process, which must be in the run's folder. */
export async function resumeHere(
  { runs, record }: Resumable,
  { backend, stack, store, ...given }: ResumeOptions,
  runner: Runner,
): Promise<RunResult<unknown>> {
  const { runId, status, cwd = process.cwd() } = record;
  if (status !== "succeeded" && cwd !== process.cwd()) {
    throw new FanwiseError(
      "BAD_OPTION",
      `Run ${runId} takes its paths from ${cwd}. Change to that folder first, or resume it with detach: true.`,
    );
  }
  if (status === "succeeded") return withResult(await driveRun(runs, runId, given, runner));
  await setMaxCost({ runs, record }, given.maxCost);
  await reopenRun(runs, runId);
  const openVenue: Runner["openVenue"] = (options) =>
    runner.openVenue({ ...options, ...venueOf(record, { stack }) });
  return driveRun(runs, runId, given, { ...runner, openVenue });
}

export async function resumeElsewhere(
  { runs, record }: Resumable,
  options: ResumeOptions,
): Promise<DetachedRun> {
  if (record.status !== "succeeded") {
    await setMaxCost({ runs, record }, options.maxCost);
    await resumeDetached(runs, record, { ...options, ...venueOf(record, options) });
  }
  return { runId: record.runId };
}

/** Gives a run's outcome once it has ended. Aborting the signal ends only the wait. */
export async function awaitRun(
  name: string,
  options: WaitOptions,
  runner: Runner,
): Promise<RunResult<unknown>> {
  const { runs, record } = await openRun(name, options);
  await watchRun(runs, record.runId, options);
  return withResult(await driveRun(runs, record.runId, {}, runner));
}

/** A stored result is JSON, so it is never `undefined`. */
function withResult(outcome: RunResult<unknown>): RunResult<unknown> {
  if (outcome.result !== undefined) return outcome;
  throw new FanwiseError(
    "OBJECT_NOT_FOUND",
    `Run ${outcome.report.runId} succeeded, but its result went only to the query or program that started it, ` +
      "or was too large to store. Run it again to get the result.",
  );
}

/** Gives the run's record once it has ended, and calls `onLook` after each look at it. Rejects if its driver dies. */
export async function watchRun(
  runs: RunStore,
  runId: string,
  options: WaitOptions,
  onLook?: () => Promise<void>,
): Promise<RunRecord> {
  for (let deadLooks = 0; ;) {
    const record = await runs.read(runId);
    await onLook?.();
    if (record.status !== "running") return record;
    // Twice, since a driver may end its run and exit just after the record was read.
    deadLooks = driverStateOf(record) === "dead" ? deadLooks + 1 : 0;
    if (deadLooks > 1) throw new FanwiseError("DRIVER_DEAD", deadDriverNote(record, options));
    await sleep(RUN_WATCH_MS, undefined, { signal: options.signal });
  }
}

/** Tasks run where they ran before. A trigger's run has no folder, and does not know the name of its stack. */
function venueOf({ options, cwd }: RunRecord, { stack }: Place): Place {
  const stored = options as Options;
  return { backend: cwd === undefined ? "aws" : stored.backend, stack: stack ?? stored.stack };
}

/** In the record, so that it holds for whichever drivers follow. */
async function setMaxCost({ runs, record }: Resumable, maxCost: number | undefined): Promise<void> {
  if (maxCost === undefined) return;
  await runs.update(record.runId, (old) => ({ ...old, options: { ...old.options, maxCost } }));
}
