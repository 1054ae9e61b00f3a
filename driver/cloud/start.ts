/** Hands a run to the stack's state machine. */
import { randomBytes } from "node:crypto";
import { startExecution } from "../../core/cloud/start-execution.ts";
import { type Deployment, PROTOCOL_VERSION } from "../../core/deployment.ts";
import { FanwiseError } from "../../core/errors.ts";
import { EXECUTION_NAME_LENGTH_MAX } from "../../core/limits.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import { reopenRun } from "../runs/drive.ts";
import { endRecord, runErrorOf } from "./records.ts";

type Target = Pick<Deployment, "stateMachine">;

/** For a run that has just been registered. If it cannot be started, its record says that it failed. */
export function startInCloud(runs: RunStore, runId: string, target: Target): Promise<void> {
  return start(runs, runId, target, runId);
}

/** Reopens a run, and gives it to a new execution. Any earlier one lets go of it. */
export async function resumeInCloud(
  runs: RunStore,
  runId: string,
  target: Target,
  send = startExecution,
): Promise<void> {
  const suffix = `-${randomBytes(4).toString("hex")}`;
  const name = runId.slice(0, EXECUTION_NAME_LENGTH_MAX - suffix.length) + suffix;
  await reopenRun(runs, runId);
  const { trigger } = await runs.update(runId, (record) => ({
    ...record,
    execution: { name, afterDriver: record.driver?.number ?? 0 },
  }));
  await start(runs, runId, target, name, send, trigger?.name);
}

async function start(
  runs: RunStore,
  runId: string,
  { stateMachine }: Target,
  name: string,
  send = startExecution,
  trigger?: string,
): Promise<void> {
  try {
    if (stateMachine === undefined) {
      throw new FanwiseError(
        "STACK_NOT_FOUND",
        "The stack has no state machine. Deploy it again with `npx cdk deploy`.",
      );
    }
    await send(stateMachine, { protocol: PROTOCOL_VERSION, runId, store: runs.root, trigger }, name);
  } catch (error) {
    // The first error says more.
    await endRecord(runs, runId, name, "failed", runErrorOf(error)).catch(() => undefined);
    throw error;
  }
}
