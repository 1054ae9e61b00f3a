import { join } from "node:path";
import { DescribeExecutionCommand, GetExecutionHistoryCommand, SFNClient } from "@aws-sdk/client-sfn";
import { vi } from "vitest";
import { awsClientConfig } from "../../core/aws-client.ts";
import { startExecution } from "../../core/cloud/start-execution.ts";
import { PROTOCOL_VERSION, type RunRequest } from "../../core/deployment.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { openStore } from "../../core/store/open.ts";
import { findDeployment } from "../../driver/backends/stack.ts";
import { registerRun } from "../../driver/runs/drive.ts";
import { deployedStack } from "../support/stack.ts";

/** The shared stack's state machine, and a store of this test file's own in its bucket. */
export async function deployedCloud() {
  const { env, bucket } = await deployedStack();
  for (const [name, value] of Object.entries(env)) process.env[name] = value;
  const deployment = await findDeployment("Fanwise");
  const machine = deployment.stateMachine!;
  const runs = new RunStore(openStore(), `s3://${bucket}/cloud-${Date.now()}`);
  const sfn = new SFNClient(awsClientConfig());
  const arnOf = (name: string) => ({
    executionArn: `${machine.replace(":stateMachine:", ":execution:")}:${name}`,
  });
  const register = async (job: string, args = {}) =>
    (await registerRun(runs, join(import.meta.dirname, "jobs", job), { backend: "aws", args })).runId;
  const start = (runId: string, more: Partial<RunRequest> = {}) =>
    startExecution(machine, { protocol: PROTOCOL_VERSION, runId, store: runs.root, ...more });
  const ended = (name: string) =>
    vi.waitUntil(
      async () => {
        const execution = await sfn.send(new DescribeExecutionCommand(arnOf(name)));
        return execution.status !== "RUNNING" && execution;
      },
      { timeout: 100_000, interval: 200 },
    );
  async function states(name: string) {
    const { events = [] } = await sfn.send(
      new GetExecutionHistoryCommand({ ...arnOf(name), maxResults: 1000 }),
    );
    return events.flatMap((event) => event.stateEnteredEventDetails?.name ?? []);
  }
  return { bucket, deployment, runs, sfn, arnOf, register, start, ended, states };
}
