import { startExecution } from "../../core/cloud/start-execution.ts";
import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { type NewRun, RunStore } from "../../core/runs/run-store.ts";
import type { Store } from "../../core/store/store.ts";
import type { TriggerSettings } from "../../core/triggers/settings.ts";
import { runsOf } from "./runs-of.ts";

export interface Starter {
  readonly settings: TriggerSettings;
  readonly bundle: object;
  readonly store: Store;
}

export interface Started {
  readonly runId: string;
  /** The URL of the upload, or the time of the schedule. */
  readonly cause: string;
  /** The run was found to be under way, or over. */
  readonly isDuplicate: boolean;
}

/** Each step can be repeated, so another delivery of the event finishes what a failed one began. */
export async function startRuns(event: unknown, starter: Starter): Promise<Started[]> {
  const started: Started[] = [];
  for (const run of await runsOf(event, starter.settings, starter.store)) {
    const cause = run.trigger?.upload?.url ?? run.args.time;
    started.push({ runId: run.runId, cause, isDuplicate: !(await start(run, starter)) });
  }
  return started;
}

async function start(run: NewRun, { settings, bundle, store }: Starter): Promise<boolean> {
  const runs = new RunStore(store, settings.store);
  const { runId, status, driver } = await runs.create({ ...run, job: await runs.putJob(bundle) });
  // Step Functions forgets a name after 90 days, and the record does not.
  if (status !== "running" || driver !== undefined) return false;
  const request = {
    protocol: PROTOCOL_VERSION,
    runId,
    store: settings.store,
    trigger: settings.trigger.name,
  };
  return (await startExecution(settings.stateMachine, request)) === "started";
}
