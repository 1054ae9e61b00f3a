/** The commands for runs, on the stack that is deployed to the emulator. */
import { randomUUID } from "node:crypto";
import { ListObjectsV2Command, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { listAll } from "../../core/store/store.ts";
import { deployedCloud } from "../cloud/deployed.ts";
import { jobProject } from "../support/cli.ts";
import { emulator } from "../support/emulator.ts";
import { DEPLOY_MS_MAX, deployedStack } from "../support/stack.ts";
import { fanwise, start, untimed } from "./support.ts";

const PATIENCE = { timeout: 90_000, interval: 200 };

describe.skipIf(!emulator)("with --backend aws", { timeout: 240_000 }, () => {
  const s3 = new S3Client({ endpoint: emulator?.endpoint });
  let env;
  let bucket;
  let cloud;
  beforeAll(async () => {
    ({ env, bucket } = await deployedStack());
    cloud = await deployedCloud();
  }, DEPLOY_MS_MAX);

  test("doctor finds all well, and leaves nothing", async () => {
    const { code, json } = await fanwise(["doctor", "--backend", "aws", "--format", "json"], { env });
    const quota = json.pop();
    expect([code, json.filter(({ status }) => status !== "ok")]).toEqual([0, []]);
    // MiniStack's quota depends on the machine, and may be worth a warning.
    expect(quota.message).toMatch(/^The account may run \d+ invocations at once/);
    expect(json.find(({ check }) => check.startsWith("task function")).message).toMatch(/Node v.*DuckDB v/);
    expect(
      (await s3.send(new ListObjectsV2Command({ Bucket: bucket, Prefix: "code/doctor" }))).KeyCount,
    ).toBe(0);
  });

  test("cancelling a run that is in the queue leaves no execution waiting", async () => {
    const runId = `queued-${randomUUID()}`;
    // Its lane has no slot to give.
    const trigger = { name: runId, maxConcurrentRuns: 0 };
    await cloud.runs.create({ runId, name: "job.ts", args: {}, options: {}, trigger });
    await cloud.start(runId);
    const tickets = async () =>
      (await listAll(cloud.runs.store, `s3://${bucket}`)).filter(
        ({ url }) => /tickets/.test(url) && url.endsWith(runId),
      );
    await vi.waitFor(async () => expect(await tickets()).toHaveLength(1), PATIENCE);
    const { stderr } = await fanwise(["cancel", runId, "--backend", "aws", "--store", cloud.runs.root], {
      env,
    });
    expect(stderr).toBe(`Run ${runId} is cancelled.
`);
    expect((await cloud.ended(runId)).status).toBe("ABORTED");
    await vi.waitFor(async () => expect(await tickets()).toEqual([]), PATIENCE);
  });

  test("a detached run is followed, cancelled, and resumed in the cloud", async () => {
    const cwd = jobProject(
      `
      const sum = await fw.range(0, 4, 1).map((x) => (x === 0 && console.log("task sees", { x }), x)).sum();
      await fw.parallelize(["by name"], 1).foreach(console.log);
      console.log("sum is", sum);
      while (!(await readFile(args.gate).catch(() => false))) await new Promise((resolve) => setTimeout(resolve, 200));
      return { sum };`,
      'import { readFile } from "fanwise";',
    );
    const onStack = (...args) => fanwise([...args, "--backend", "aws"], { cwd, env });
    const Key = `gates/${randomUUID()}`;
    const started = await onStack("run", "job.ts", `gate=s3://${bucket}/${Key}`, "--detach");
    const { runId } = started.json ?? expect.unreachable(started.stderr);
    expect(started.stderr).toContain(`fanwise logs ${runId} --backend aws --follow`);
    const follower = start(["logs", runId, "--follow", "--backend", "aws"], { cwd, env });
    await vi.waitFor(() => expect(follower.output.stdout).toContain("[job] sum is 6"), PATIENCE);

    expect((await onStack("cancel", runId)).stderr).toContain("is cancelled");
    expect((await follower.ended).code).toBe(1);
    expect((await cloud.ended(runId)).status).toBe("SUCCEEDED");

    await s3.send(new PutObjectCommand({ Bucket: bucket, Key, Body: "open" }));
    expect((await onStack("resume", runId, "--detach")).json).toEqual({ runId });
    const logs = await onStack("logs", runId, "--follow");
    expect([logs.code, logs.json], logs.stdout).toEqual([0, { sum: 6 }]);
    expect(untimed(logs.stdout).filter((line) => !line.startsWith("[driver]"))).toEqual([
      "[stage 0, partition 0, attempt 1] task sees { x: 0 }",
      "[stage 1, partition 0, attempt 1] by name",
      "[job] sum is 6",
      "[job] sum is 6",
      '{"sum":6}',
    ]);
    const [runs, report, again] = await Promise.all([
      onStack("runs", "--format", "json"),
      onStack("report", runId),
      onStack("resume", runId),
    ]);
    expect(runs.json).toContainEqual(expect.objectContaining({ runId, status: "succeeded" }));
    expect([report.json.runId, report.json.status, again.json]).toEqual([runId, "succeeded", { sum: 6 }]);
  });
});
