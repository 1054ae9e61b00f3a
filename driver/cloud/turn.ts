/** One coordinator's share of a run. */
import { executionName, type Progress, type TurnStep } from "../../core/cloud/steps.ts";
import { FanwiseError, hasCode } from "../../core/errors.ts";
import { EVENTS_PER_RETRY, EVENTS_PER_TURN, EXECUTION_EVENTS_MAX } from "../../core/limits.ts";
import { checkProtocol } from "../../core/protocol.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import { JobError, type Runner } from "../run.ts";
import { type DriveOptions, driveRun } from "../runs/drive.ts";
import { belongsTo, runErrorOf } from "./records.ts";

/** Rejects where another coordinator may do better. The state machine then tries a few more. */
export async function takeTurn(
  { request, execution, last, retries }: TurnStep,
  runs: RunStore,
  options: DriveOptions & { readonly turnMs: number },
  runner: Runner,
): Promise<Progress> {
  const events = last.events + retries * EVENTS_PER_RETRY + EVENTS_PER_TURN;
  try {
    checkProtocol("coordinator", { name: "The run's request", protocol: request.protocol });
    if (!belongsTo(await runs.read(request.runId), executionName(execution))) return { again: false, events };
    if (events > EXECUTION_EVENTS_MAX) {
      throw new FanwiseError(
        "JOB_FAILED",
        "The run has taken as many turns as the history of one execution holds. " +
          `Go on with \`fanwise resume ${request.runId} --backend aws --detach\`.`,
      );
    }
    const turnMs = Math.min(options.turnMs, request.turnMs ?? Infinity);
    await driveRun(runs, request.runId, { ...options, turnMs }, runner);
    return { again: false, events };
  } catch (error) {
    const isRunsOwn = error instanceof JobError;
    // The rival may be a stray twin of this invocation, so the next turn looks at whose the run is.
    if (!isRunsOwn && hasCode(error, "PAUSED", "SUPERSEDED")) return { again: true, events };
    if (!isRunsOwn && (hasCode(error, "STORE_FAILED") || !(error instanceof FanwiseError))) throw error;
    return { again: false, events, error: runErrorOf(error) };
  }
}
