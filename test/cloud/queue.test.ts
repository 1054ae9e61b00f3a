import { expect, test } from "vitest";
import { simulateUploads } from "../../bench/simulate/uploads.ts";
import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { HISTORY_EVENTS_MAX, QUEUE_SLEEP_S } from "../../core/limits.ts";
import { listAll } from "../../core/store/store.ts";
import { Queue } from "../../driver/cloud/queue.ts";
import { Cloud, spend, Stack } from "../../simulator/index.ts";
import { passagesOf, widthOf } from "../../simulator/stack/figures.ts";
import { QUEUE_FOLDER } from "../../simulator/stack/stack.ts";

const SEEDS = Number(process.env.FANWISE_TEST_SEEDS ?? 6);
const seeds = Array.from({ length: SEEDS }, (_, at) => Number(process.env.FANWISE_TEST_SEED ?? 1) + at);

const lasting = (ms) => (fw) =>
  fw
    .range(0, 1, 1)
    .map(() => spend(ms))
    .count();

function account(limit, { seed = 1, ...faults } = {}) {
  const cloud = new Cloud({ seed, model: { accountConcurrency: limit, slowHostShare: 0 } });
  return { cloud, stack: new Stack(cloud, faults) };
}

const statuses = (stack) =>
  Promise.all([...stack.machine.executions.keys()].map(async (id) => (await stack.runs.read(id)).status));

async function expectEmptyQueue(cloud) {
  expect(await listAll(cloud.objects, `${QUEUE_FOLDER}/tickets`)).toEqual([]);
  expect(JSON.parse(String(cloud.objects.contentAt(`${QUEUE_FOLDER}/ledger.json`))).holders).toEqual([]);
}

test.each([10, 1000])(
  "a burst of uploads finishes at a limit of %i, and holds nobody else up",
  async (limit) => {
    const burst = await simulateUploads(60, { model: { accountConcurrency: limit } });
    expect(burst.coordinatorsMax).toBeLessThanOrEqual(limit / 4);
    expect(burst.coordinatorsMax).toBeGreaterThanOrEqual(limit === 10 ? 2 : 50);
    expect(Math.max(...burst.otherWaitsMs)).toBeLessThan(limit === 10 ? burst.makespanMs / 3 : 5000);
    if (limit === 10) expect(burst.invertedShare).toBeLessThan(0.1);
    // Once to enter and once to leave, however long the wait.
    expect(burst.stack.invocations).toEqual({ trigger: 61, gate: 124, coordinator: 62 });
    await expectEmptyQueue(burst.cloud);
  },
);

test("a trigger with a limit of 1 runs in order, one whole run after another, beside other runs", async () => {
  const { cloud, stack } = account(1000);
  const trigger = { name: "Serial", maxConcurrentRuns: 1 };
  const ids = ["a", "b", "c", "d"];
  for (const [at, runId] of ids.entries())
    stack.ask(3000 * at, { runId, body: lasting(25_000), trigger, request: { turnMs: 10_000 } });
  stack.ask(12_000, { runId: "detached", body: lasting(1000) });
  await cloud.settle();

  expect(await statuses(stack)).toEqual(Array(5).fill("succeeded"));
  const passages = passagesOf(stack).sort((a, b) => a.startMs - b.startMs);
  expect(passages.map(({ runId }) => runId)).toEqual(["a", "detached", "b", "c", "d"]);
  expect(widthOf(passages.filter(({ runId }) => runId !== "detached"))).toBe(1);
});

test("with one slot, two backlogs take turns", async () => {
  const { cloud, stack } = account(3);
  for (let at = 0; at < 8; at++) {
    const name = at < 4 ? "a" : "b";
    stack.ask(2000 * at, { runId: `${name}${at % 4}`, body: lasting(30_000), trigger: { name } });
  }
  await cloud.settle();
  expect(stack.turns.map(({ runId }) => runId).join(" ")).toBe("a0 b0 a1 b1 a2 b2 a3 b3");
});

test.each(seeds)(
  "crashes and stopped executions leak no slot and leave no run open (seed %i)",
  async (seed) => {
    const { cloud, stack } = account(12, { seed, gateCrash: 0.25, coordinatorCrash: 0.2 });
    const stopped = new Set();
    for (let at = 0; at < 16; at++) {
      const [runId, atMs] = [`run-${at}`, cloud.random.below(10_000)];
      const trigger = at % 2 === 0 ? { name: "Limited", maxConcurrentRuns: 2 } : undefined;
      stack.ask(atMs, { runId, body: lasting(cloud.random.below(3000)), trigger });
      if (at % 5 > 0) continue;
      cloud.clock.at(atMs + cloud.random.below(10_000), () => {
        if (stack.machine.executions.get(runId)?.status !== "RUNNING") return;
        stack.machine.stop(runId);
        stopped.add(runId);
      });
    }
    await cloud.settle();

    expect(stack.crashes.gate).toBeGreaterThan(0);
    for (const { name, endMs } of stack.machine.executions.values()) {
      const { status } = await stack.runs.read(name);
      if (stopped.has(name)) expect(["cancelled", "succeeded"]).toContain(status);
      else
        expect(status).toBe(
          stack.failures.some(({ request }) => request.runId === name) ? "failed" : "succeeded",
        );
      // No run had to wake by itself.
      expect(endMs).toBeLessThan(QUEUE_SLEEP_S * 1000);
    }
    const passages = passagesOf(stack).filter(({ runId }) => !stopped.has(runId));
    expect(widthOf(passages)).toBeLessThanOrEqual(3);
    expect(widthOf(passages.filter(({ runId }) => Number(runId.slice(4)) % 2 === 0))).toBeLessThanOrEqual(2);
    await expectEmptyQueue(cloud);
  },
);

test("a waiting run finds the slot of an execution that was stopped unannounced", async () => {
  const { cloud, stack } = account(4, { lostEvent: 1 });
  stack.ask(0, { runId: "stopped", body: lasting(20_000) });
  stack.ask(5000, { runId: "waiting", body: lasting(1000) });
  cloud.clock.at(10_000, () => stack.machine.stop("stopped"));
  await cloud.settle();
  expect(stack.machine.executions.get("waiting")).toMatchObject({ status: "SUCCEEDED" });
  await expectEmptyQueue(cloud);
});

test("a gate that cannot read the account's limit goes by the last that was known", async () => {
  const { objects: store, clock } = new Cloud();
  const woken = [];
  const executions = { wake: async (token) => woken.push(token) > 0, isRunning: async () => true };
  for (const [sinceMs, name] of ["a", "b", "c"].entries()) {
    const setup = { store, clock, executions, folder: QUEUE_FOLDER, random: Math.random };
    const queue = new Queue({ ...setup, concurrency: name === "a" ? 8 : undefined }, name);
    await queue.enter(
      { sinceMs, lane: "detached", laneMax: Infinity, name },
      { token: name, progress: { again: true, events: 0 } },
    );
  }
  expect(woken).toEqual(["a", "b"]);
});

test.each([
  [
    "a job that throws",
    { body: () => Promise.reject(new Error("No such customer")) },
    {},
    /No such customer/,
  ],
  ["a coordinator that keeps dying", { body: lasting(600_000) }, { coordinatorCrash: 1 }, /kept failing/],
  ["another protocol version", { request: { protocol: PROTOCOL_VERSION - 1 } }, {}, /protocol version/],
])("%s fails the record and the execution, and is announced once", async (_, ask, faults, words) => {
  const { cloud, stack } = account(10, faults);
  stack.ask(0, { runId: "run", body: lasting(1), trigger: { name: "Clicks" }, ...ask });
  await cloud.settle();
  const error = { message: expect.stringMatching(words) };
  expect(await stack.runs.read("run")).toMatchObject({ status: "failed", error });
  expect(stack.machine.executions.get("run")).toMatchObject({ status: "FAILED", cause: error.message });
  expect(stack.failures).toMatchObject([{ request: { runId: "run", trigger: "Clicks" }, error }]);
  await expectEmptyQueue(cloud);
});

test("an account that throttles everything ends the execution within its history", async () => {
  const { cloud, stack } = account(0);
  stack.ask(0, { runId: "run", body: lasting(1) });
  await cloud.settle();
  expect(stack.machine.executions.get("run").events).toBeLessThan(HISTORY_EVENTS_MAX);
  expect(stack.failures).toMatchObject([{ error: { name: "Lambda.TooManyRequestsException" } }]);
});

test("an execution whose input is no request fails at once, and frees its slot", async () => {
  const { cloud, stack } = account(10);
  void stack.machine.start("typed", { Comment: "Insert your JSON here" });
  await cloud.settle();
  expect(stack.machine.executions.get("typed").cause).toMatch(/names no protocol version/);
  await expectEmptyQueue(cloud);
});
