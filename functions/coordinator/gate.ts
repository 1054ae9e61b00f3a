/** The gate function. The state machine calls it before and after a run's turns, and EventBridge if one is stopped. */
import { GetAccountSettingsCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { DescribeExecutionCommand, SendTaskSuccessCommand, SFNClient } from "@aws-sdk/client-sfn";
import { awsClientConfig } from "../../core/aws-client.ts";
import { asAwsError, describeAwsError } from "../../core/aws-faults.ts";
import {
  BUCKET_VARIABLE,
  type Ending,
  type EnterStep,
  type LeaveStep,
  RUN_FAILED_ERROR,
} from "../../core/cloud/steps.ts";
import type { RunRequest } from "../../core/deployment.ts";
import { QUOTA_KEPT_MS, SFN_ATTEMPTS_MAX } from "../../core/limits.ts";
import { openStore } from "../../core/store/open.ts";
import { REAL_CLOCK } from "../../driver/clock.ts";
import { passGate, type StoppedStep } from "../../driver/cloud/gate.ts";
import { queueFolder } from "../../driver/cloud/ledger-store.ts";
import type { Executions } from "../../driver/cloud/queue.ts";

interface StatusChange {
  readonly detail: { executionArn: string; status: string; input?: string | null; error?: string | null };
}

const store = openStore();
const sfn = new SFNClient(awsClientConfig({ attempts: SFN_ATTEMPTS_MAX }));
const lambda = new LambdaClient(awsClientConfig());
let quota: { concurrency?: number; askedMs: number } = { askedMs: 0 };

export async function handler(event: EnterStep | LeaveStep | StatusChange): Promise<Ending | void> {
  // Such an execution has been through `leave`, and its run may have been resumed since.
  if ("detail" in event && event.detail.error === RUN_FAILED_ERROR) return;
  const step = "detail" in event ? stoppedStep(event) : event;
  return passGate(step, {
    store,
    folder: queueFolder(process.env[BUCKET_VARIABLE] as string, step.execution),
    concurrency: await concurrency(),
    executions: executionsUnder(step.execution.slice(0, step.execution.lastIndexOf(":"))),
    clock: { ...REAL_CLOCK, now: Date.now },
    random: Math.random,
  });
}

function stoppedStep({ detail }: StatusChange): StoppedStep {
  const request = JSON.parse(detail.input ?? "{}") as RunRequest;
  return { kind: "stopped", execution: detail.executionArn, status: detail.status, request };
}

/** Lambda answers only some 15 such requests a second, so in a burst many gates go without. */
async function concurrency(): Promise<number | undefined> {
  if (Date.now() - quota.askedMs < QUOTA_KEPT_MS) return quota.concurrency;
  quota = { askedMs: Date.now() };
  try {
    // What other functions have reserved is not ours to use.
    const { AccountLimit } = await lambda.send(new GetAccountSettingsCommand());
    quota.concurrency = AccountLimit?.UnreservedConcurrentExecutions;
  } catch (error) {
    console.warn(
      `Cannot read the account's concurrency, so the last known holds: ${describeAwsError(error)}`,
    );
  }
  return quota.concurrency;
}

function executionsUnder(prefix: string): Executions {
  const falseOn =
    (...names: string[]) =>
    (error: unknown): false => {
      if (names.includes(asAwsError(error).name ?? "")) return false;
      throw error;
    };
  return {
    wake: (taskToken, progress) =>
      sfn
        .send(new SendTaskSuccessCommand({ taskToken, output: JSON.stringify(progress) }))
        .then(() => true, falseOn("TaskTimedOut", "TaskDoesNotExist", "InvalidToken")),
    isRunning: (name) =>
      sfn
        .send(new DescribeExecutionCommand({ executionArn: `${prefix}:${name}` }))
        .then(({ status }) => status === "RUNNING", falseOn("ExecutionDoesNotExist")),
  };
}
