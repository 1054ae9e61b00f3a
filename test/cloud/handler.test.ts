import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test, vi } from "vitest";
import { DEPLOYMENT_VARIABLE } from "../../core/cloud/steps.ts";
import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { TURN_KILL_RESERVE_MS } from "../../core/limits.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { openStore } from "../../core/store/open.ts";
import { registerRun } from "../../driver/runs/drive.ts";
import { isRunning } from "../cli/support.ts";
import { awsEnv } from "../support/aws-env.ts";

// These bodies start no task, and their store is a folder, so nothing is sent anywhere.
const deployment = {
  bucket: "unused",
  architecture: "x86_64",
  functions: [{ name: "Task", memoryMb: 2048 }],
};
const env = {
  ...awsEnv("http://127.0.0.1:9"),
  [DEPLOYMENT_VARIABLE]: JSON.stringify(deployment),
  TZ: "Asia/Tokyo",
};
for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
vi.spyOn(console, "log").mockImplementation(() => undefined);

const { handler } = createRequire(import.meta.url)("../../dist/coordinator/index.js");
const runs = new RunStore(openStore(), mkdtempSync(join(tmpdir(), "fanwise-handler-")));
afterAll(() => rmSync(runs.root, { recursive: true, force: true }));

async function take(how, remainingMs = 900_000, turnMs?) {
  const { runId } = await registerRun(runs, join(import.meta.dirname, "jobs", "unruly.ts"), {
    args: { how },
  });
  const request = { protocol: PROTOCOL_VERSION, runId, store: runs.root, turnMs };
  const step = { request, execution: `arn:Runs:${runId}`, last: { again: true, events: 0 }, retries: 0 };
  return { runId, ...(await handler(step, { getRemainingTimeInMillis: () => remainingMs })) };
}

async function turn(how, remainingMs?) {
  const { runId } = await take(how, remainingMs);
  return JSON.parse(readFileSync(runs.urlOf(runId, "result.json"), "utf8"));
}

test.concurrent("a turn runs in UTC, and leaves no process, file or global behind", async () => {
  const first = await turn("litter");
  expect(first).toMatchObject({ hour: 0, visits: 1 });
  expect(() => readFileSync(first.file)).toThrow(/ENOENT/);
  await vi.waitUntil(() => !isRunning(first.pid));
  expect(await turn("litter")).toMatchObject({ visits: 1 });
});

test.concurrent("a body that never yields is stopped before Lambda's time is up", async () => {
  await expect(turn("spin", TURN_KILL_RESERVE_MS + 3000)).rejects.toThrow(/Move long work into tasks/);
});

test.concurrent("a turn that ends with no task running leaves the run to the next", async () => {
  const { runId, again, error } = await take("late", 900_000, 2000);
  expect([again, error, (await runs.read(runId)).status]).toEqual([true, undefined, "running"]);
});
