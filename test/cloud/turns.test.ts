import { expect, test } from "vitest";
import { HISTORY_EVENTS_MAX } from "../../core/limits.ts";
import { listAll } from "../../core/store/store.ts";
import { resumeInCloud } from "../../driver/cloud/start.ts";
import { takeTurn } from "../../driver/cloud/turn.ts";
import { cancelRun } from "../../driver/runs/drive.ts";
import { Cloud, spend, Stack } from "../../simulator/index.ts";

const MINUTE = 60_000;

/** Three stages of three tasks, each of which takes 12 minutes. */
const slow = async (fw) => {
  const wait = (records) => (spend(12 * MINUTE), records);
  const sums = fw
    .range(0, 90, 3)
    .mapPartitions(wait)
    .map((n) => [n % 6, n])
    .reduceByKey((a, b) => a + b, 3)
    .mapPartitions(wait)
    .map(([key, sum]) => [key % 3, sum])
    .reduceByKey((a, b) => a + b, 3)
    .mapPartitions(wait);
  await sums.map(([key, sum]) => `${key} ${sum}`).saveAsTextFile("s3://data/out");
  return "saved";
};
const EXPECTED = [0, 1, 2].map((key) => `${key} ${30 * key + 3 * ((29 * 30) / 2)}`);

function account(model = {}) {
  const cloud = new Cloud({ model: { slowHostShare: 0, ...model } });
  return { cloud, stack: new Stack(cloud) };
}

async function saved({ objects }) {
  const parts = (await listAll(objects, "s3://data/out")).filter(({ url }) => url.includes("/part"));
  return parts.flatMap(({ url }) => String(objects.contentAt(url)).split("\n").filter(Boolean)).sort();
}

test.each([1000, 10])(
  "three coordinators finish a run whose tasks outlive them, at a limit of %i",
  async (limit) => {
    const { cloud, stack } = account({ accountConcurrency: limit });
    stack.ask(0, { runId: "run", body: slow });
    await cloud.settle();

    expect(await stack.runs.read("run")).toMatchObject({ status: "succeeded", driver: { number: 3 } });
    expect(await saved(cloud)).toEqual(EXPECTED);
    expect(stack.turns).toHaveLength(3);
    expect(stack.crashes.coordinator).toBe(0);
    const { log } = cloud.lambda;
    expect(log).toHaveLength(9);
    for (const { endMs } of stack.turns.slice(0, 2))
      expect(log.filter((task) => task.startMs < endMs && endMs < task.endMs)).toHaveLength(3);
    expect(stack.machine.executions.get("run").endMs).toBeLessThan(37 * MINUTE);
  },
);

test.each([
  ["in its second turn", 20 * MINUTE, "run"],
  ["while it waits", MINUTE, "waiting"],
])("a run that is cancelled %s ends its execution, and is not announced", async (_, atMs, runId) => {
  const { cloud, stack } = account({ accountConcurrency: 7 });
  stack.ask(0, { runId: "run", body: slow, trigger: { name: "Clicks" } });
  stack.ask(10_000, { runId: "waiting", body: () => 1, trigger: { name: "Clicks" } });
  cloud.clock.at(atMs, () => void cancelRun(stack.runs, runId, cloud.clock));
  await cloud.settle();
  expect(await stack.runs.read(runId)).toMatchObject({ status: "cancelled" });
  expect(stack.machine.executions.get(runId)).toMatchObject({ output: { status: "cancelled" } });
  expect(stack.failures).toEqual([]);
});

test("an execution lets go of a run that a later one has resumed", async () => {
  const { cloud, stack } = account();
  stack.ask(0, { runId: "run", body: slow });
  const start = (_, request, name) => stack.machine.start(name, request);
  cloud.clock.at(5 * MINUTE, () => void resumeInCloud(stack.runs, "run", { stateMachine: "Runs" }, start));
  await cloud.settle();
  expect([...stack.machine.executions.values()].map(({ output }) => output)).toEqual([
    { status: "elsewhere" },
    { status: "succeeded" },
  ]);
  expect(await saved(cloud)).toEqual(EXPECTED);
  expect(stack.machine.executions.get("run").endMs).toBeLessThan(15 * MINUTE);
});

test("the turns keep count of the history, and stop well before it is full", async () => {
  const { cloud, stack } = account();
  stack.ask(0, { runId: "run", body: slow });
  const invoke = stack.machine["services"].invoke;
  const steps = [];
  stack.machine["services"].invoke = (name, step) => {
    if (name === "coordinator") steps.push({ step, events: stack.machine.executions.get("run").events });
    return invoke(name, step);
  };
  await cloud.settle();
  const [, second, third] = steps;
  expect(third.step.last.events - second.step.last.events).toBe(third.events - second.events);

  await stack.runs.update("run", (record) => ({ ...record, status: "running" }));
  const late = { ...steps[0].step, last: { again: true, events: HISTORY_EVENTS_MAX / 2 } };
  expect(await takeTurn(late, stack.runs, { turnMs: MINUTE }, cloud.runner)).toMatchObject({
    again: false,
    error: { message: expect.stringContaining("fanwise resume run") },
  });
});
