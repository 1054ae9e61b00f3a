import { expect, test } from "vitest";
import { COORDINATOR_INVOKES_MAX } from "../../core/limits.ts";
import { Cloud, ModelledTasks, spend, Stack } from "../../simulator/index.ts";
import { widthOf } from "../../simulator/stack/figures.ts";

const tasks = (count, ms) => (fw) =>
  fw
    .range(0, count, count)
    .map(() => spend(ms))
    .count();

test("a run that could fill the account lets a later run in, and takes the room back", async () => {
  const cloud = new Cloud({ model: { accountConcurrency: 10, slowHostShare: 0 } });
  const stack = new Stack(cloud);
  stack.ask(0, { runId: "large", body: tasks(160, 30_000) });
  stack.ask(45_000, { runId: "small", body: tasks(6, 1000), trigger: { name: "Clicks" } });
  await cloud.settle();
  const [large, small] = stack.machine.executions.values();
  expect([large.status, small.status]).toEqual(["SUCCEEDED", "SUCCEEDED"]);
  expect(small.endMs).toBeLessThan(120_000);
  // With 8 tasks at once it would take 600 s.
  expect(large.endMs).toBeLessThan(700_000);
});

test("a coordinator keeps within its descriptors, whatever the run asks for", async () => {
  const model = { accountConcurrency: 3000, coldStartMs: 10_000 };
  const cloud = new Cloud({ model, tasks: new ModelledTasks() });
  const stack = new Stack(cloud);
  stack.ask(0, {
    runId: "wide",
    body: (fw) => fw.range(0, 900, 900).count(),
    options: { concurrency: 2000 },
  });
  await cloud.settle();
  expect(await stack.runs.read("wide")).toMatchObject({ status: "succeeded" });
  expect(widthOf(cloud.lambda.log)).toBe(COORDINATOR_INVOKES_MAX);
});
