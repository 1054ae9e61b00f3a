import { StopExecutionCommand } from "@aws-sdk/client-sfn";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { listAll } from "../../core/store/store.ts";
import { resumeInCloud, startInCloud } from "../../driver/cloud/start.ts";
import { emulator } from "../support/emulator.ts";
import { DEPLOY_MS_MAX } from "../support/stack.ts";
import { deployedCloud } from "./deployed.ts";

/** Of the even numbers below 100, and of the odd. */
const SUMS = [
  [0, 2450],
  [1, 2500],
];

describe.skipIf(!emulator)("the deployed state machine", { timeout: 240_000 }, () => {
  let cloud: Awaited<ReturnType<typeof deployedCloud>>;
  beforeAll(async () => void (cloud = await deployedCloud()), DEPLOY_MS_MAX);

  const resultOf = async (runId: string) =>
    JSON.parse((await cloud.runs.textAt(cloud.runs.urlOf(runId, "result.json")))!);
  const hasTicket = async (name: string) =>
    (await listAll(cloud.runs.store, `s3://${cloud.bucket}/runs/queue`)).some(({ url }) =>
      url.endsWith(name),
    );

  test.concurrent("drives a job with a shuffle and SQL, once", async () => {
    const runId = await cloud.register("sums.ts");
    await startInCloud(cloud.runs, runId, cloud.deployment);
    expect(await cloud.ended(runId)).toMatchObject({ status: "SUCCEEDED" });
    expect(await cloud.runs.read(runId)).toMatchObject({ status: "succeeded" });
    expect(await hasTicket(runId)).toBe(false);
    expect(await cloud.start(runId)).toBe("duplicate");
    expect(await resultOf(runId)).toEqual({ sums: SUMS, rows: [{ name: "日本", n: 7 }], hour: 0 });
  });

  test.concurrent("three coordinators finish a run whose tasks outlive them", async ({ onTestFailed }) => {
    const { store, root } = cloud.runs;
    const folder = `${root}/turns`;
    const runId = await cloud.register("turns.ts", { folder });
    await cloud.start(runId, { turnMs: 4000 });
    onTestFailed(async () => void (await cloud.sfn.send(new StopExecutionCommand(cloud.arnOf(runId)))));
    const started = async () => (await listAll(store, `${folder}/started`)).length;
    const driver = async () => (await cloud.runs.read(runId)).driver?.number ?? 0;
    const patience = { timeout: 100_000, interval: 200 };
    for (const [at, stage] of ["first", "second"].entries()) {
      await vi.waitUntil(async () => (await started()) >= 2 * (at + 1), patience);
      const invoker = await driver();
      await vi.waitUntil(async () => (await driver()) > invoker, patience);
      await store.put(`${folder}/go/${stage}`, Buffer.from("go"));
    }
    expect(await cloud.ended(runId)).toMatchObject({ status: "SUCCEEDED" });
    expect(await resultOf(runId)).toEqual(SUMS);
    expect(await started()).toBe(4);
    expect((await cloud.states(runId)).filter((name) => name === "Turn").length).toBeGreaterThanOrEqual(3);
  });

  test.concurrent.each([
    ["unhandled", /Nobody caught this/],
    ["nothing", /nothing will ever settle/],
    ["exit", /exited with code 3/],
  ])("fails the execution and the record when the body does %s", async (how, message) => {
    const runId = await cloud.register("fails.ts", { how });
    await cloud.start(runId);
    expect(await cloud.ended(runId)).toMatchObject({
      status: "FAILED",
      cause: expect.stringMatching(message),
    });
    expect(await cloud.runs.read(runId)).toMatchObject({
      status: "failed",
      error: { message: expect.stringMatching(message) },
    });
    expect(await cloud.states(runId)).toContain("Announce");
    expect(await hasTicket(runId)).toBe(false);
  });

  test.concurrent("refuses another protocol version, and resumes the run under a new name", async () => {
    const runId = await cloud.register("sums.ts");
    await cloud.start(runId, { protocol: PROTOCOL_VERSION + 1 });
    const { cause } = await cloud.ended(runId);
    expect(cause).toContain(
      `version ${PROTOCOL_VERSION + 1}, and the coordinator version ${PROTOCOL_VERSION}`,
    );
    expect(await cloud.runs.read(runId)).toMatchObject({ status: "failed" });

    await resumeInCloud(cloud.runs, runId, cloud.deployment);
    const { execution } = await cloud.runs.read(runId);
    expect(await cloud.ended(execution!.name)).toMatchObject({ status: "SUCCEEDED" });
    expect(await cloud.runs.read(runId)).toMatchObject({ status: "succeeded" });
  });

  test.concurrent("cancels the run of an execution that is stopped, and frees its slot", async () => {
    const runId = await cloud.register("fails.ts", { how: "wait" });
    await cloud.start(runId, { turnMs: 20_000 });
    await vi.waitUntil(async () => (await cloud.states(runId)).includes("Turn"), { timeout: 60_000 });
    expect(await hasTicket(runId)).toBe(true);
    await cloud.sfn.send(new StopExecutionCommand(cloud.arnOf(runId)));
    await vi.waitUntil(async () => !(await hasTicket(runId)), { timeout: 60_000, interval: 200 });
    expect(await cloud.runs.read(runId)).toMatchObject({ status: "cancelled" });
  });

  test.concurrent("a run that cannot be started is not left running", async () => {
    const runId = await cloud.register("sums.ts");
    const stateMachine = `${cloud.deployment.stateMachine}-gone`;
    await expect(startInCloud(cloud.runs, runId, { stateMachine })).rejects.toThrow(/npx cdk deploy/);
    expect(await cloud.runs.read(runId)).toMatchObject({ status: "failed" });
  });
});
