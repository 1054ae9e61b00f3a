/** What happens to a run before its first turn and after its last. No job's code runs here. */
import {
  type Caught,
  type Ending,
  type EnterStep,
  executionName,
  type LeaveStep,
  RUN_FAILED_ERROR,
  type RunError,
} from "../../core/cloud/steps.ts";
import type { RunRequest } from "../../core/deployment.ts";
import { digest } from "../../core/digest.ts";
import { FanwiseError, hasCode } from "../../core/errors.ts";
import { EVENTS_PER_RETRY, EVENTS_PER_TURN } from "../../core/limits.ts";
import type { RunRecord } from "../../core/runs/record.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { Queue, type QueueSetup } from "./queue.ts";
import { belongsTo, endRecord, runErrorOf } from "./records.ts";

/** An execution that has ended in any way but success, as EventBridge tells of it. */
export interface StoppedStep {
  readonly kind: "stopped";
  readonly execution: string;
  readonly status: string;
  readonly request: RunRequest;
}

export function passGate(
  step: EnterStep | LeaveStep | StoppedStep,
  setup: QueueSetup,
): Promise<Ending | void> {
  switch (step.kind) {
    case "enter":
      return enter(step, setup);
    case "leave":
      return leave(step, setup);
    case "stopped":
      return clearUp(step, setup);
  }
}

async function enter(
  { request, execution, token, startedAt, retries }: EnterStep,
  setup: QueueSetup,
): Promise<void> {
  const name = executionName(execution);
  const progress = { again: true, events: retries * EVENTS_PER_RETRY + EVENTS_PER_TURN };
  // The turn says what is wrong with a request whose record cannot be read.
  const record = await withRecord(setup, request, (runs) => runs.read(request.runId));
  const { trigger } = record ?? {};
  const ticket = {
    sinceMs: Date.parse(startedAt),
    lane: trigger ? digest(trigger.name).slice(0, 12) : "detached",
    laneMax: trigger?.maxConcurrentRuns ?? Infinity,
    name,
  };
  await new Queue(setup, name).enter(ticket, { token, progress });
}

async function leave({ request, execution, last }: LeaveStep, setup: QueueSetup): Promise<Ending> {
  const name = executionName(execution);
  const error = ("Error" in last ? explain(last, request) : last.error) ?? {
    name: "Error",
    message: "The coordinator left the run unfinished.",
  };
  const record = await withRecord(setup, request, (runs) =>
    endRecord(runs, request.runId, name, "failed", error),
  );
  await new Queue(setup, name).leave();
  if (record && !belongsTo(record, name)) return { status: "elsewhere" };
  if (record?.status === "succeeded" || record?.status === "cancelled") return { status: record.status };
  return { status: "failed", code: RUN_FAILED_ERROR, error: runErrorOf(record?.error ?? error) };
}

async function clearUp({ request, execution, status }: StoppedStep, setup: QueueSetup): Promise<void> {
  const name = executionName(execution);
  await withRecord(setup, request, (runs) => stopRun(runs, request, name, status));
  await new Queue(setup, name).leave();
}

async function stopRun(
  runs: RunStore,
  { runId }: RunRequest,
  name: string,
  status: string,
): Promise<RunRecord> {
  const record = await runs.read(runId);
  if (record.status !== "running" || !belongsTo(record, name)) return record;
  // Stopping an execution does not stop the coordinator that it waits for.
  await runs.store.put(runs.urlOf(runId, "cancel"), new Uint8Array());
  return endRecord(runs, runId, name, status === "ABORTED" ? "cancelled" : "failed", {
    name: "ExecutionEnded",
    message: `The execution ${name} ended as ${status} in Step Functions. ${howToResume(runId)}`,
  });
}

/** Gives `undefined` for a fault that trying again cannot mend, such as a record that is missing. */
async function withRecord(
  { store }: QueueSetup,
  request: RunRequest,
  work: (runs: RunStore) => Promise<RunRecord>,
): Promise<RunRecord | undefined> {
  // A request of another protocol version, or one typed into the console, may have any shape.
  if (typeof request.store !== "string" || typeof request.runId !== "string") return undefined;
  try {
    return await work(new RunStore(store, request.store));
  } catch (error) {
    if (error instanceof FanwiseError && !hasCode(error, "STORE_FAILED")) return undefined;
    throw error;
  }
}

function explain({ Error: name, Cause }: Caught, { runId }: RunRequest): RunError {
  let cause = Cause ?? "";
  try {
    cause = (JSON.parse(cause) as { errorMessage?: string }).errorMessage ?? cause;
  } catch {
    // Only a function's own errors come as JSON.
  }
  const what =
    name === "States.Timeout"
      ? "The run waited too long for a coordinator. Start fewer runs, or raise the account's Lambda concurrency."
      : name === "Lambda.TooManyRequestsException"
        ? "Lambda kept throttling the run. Raise the account's concurrency, or find what uses it up."
        : `The run's functions kept failing, at last with: ${runErrorOf({ message: cause }).message}`;
  return { name, message: `${what}\n${howToResume(runId)}` };
}

function howToResume(runId: string): string {
  return `\`fanwise resume ${runId} --backend aws\` goes on from where it stopped.`;
}
