import { describe, expect, test } from "vitest";
import { VirtualClock } from "../../simulator/clock.ts";
import { SimulatedBackend } from "../../simulator/driver-side.ts";
import { Cloud, MODEL } from "../../simulator/index.ts";
import { Random } from "../../simulator/random.ts";
import { dataFor, JOBS } from "./jobs.ts";

/** No chance in any time. */
const EXACT = { latencySigma: 0, tailShare: 0, slowHostShare: 0 };

test("the clock fires timers by their time, then in the order that they were set", async () => {
  const [clock, random, fired] = [new VirtualClock(), new Random(1), []];
  const timers = Array.from({ length: 300 }, (_, at) => [random.below(50) * 1e6, at]);
  const cancels = timers.map(([ms, at]) => clock.after(ms, () => fired.push([clock.now(), at])));
  for (const [, at] of timers) if (at % 3 === 0) cancels[at]();
  await clock.drain();
  expect(fired).toEqual(timers.filter(([, at]) => at % 3 > 0).sort(([a], [b]) => a - b));
});

test("a misspelt fault or figure is refused", () => {
  expect(() => new Cloud({ faults: { crash: 1 } })).toThrow(/no crash in faults.*crashBeforeWrite/);
  expect(() => new Cloud({ model: { limit: 1 } })).toThrow(/no limit in model/);
});

describe("Lambda", () => {
  /** Its tasks do what the payload says. */
  function lambdaWith(model) {
    const tasks = {
      async run(_, { ms = 0, mb = 0, replyBytes = 0 }, invocation) {
        invocation.occupy(mb);
        invocation.compute(ms);
        return { kind: "done", filler: "x".repeat(replyBytes) };
      },
    };
    const cloud = new Cloud({ model: { ...EXACT, ...model }, tasks });
    const backend = new SimulatedBackend(cloud, cloud.lambda);
    const invoke = (work, { memoryMb = 2048, signal = new AbortController().signal } = {}) => {
      const task = { ...work, stage: { id: 0 }, slices: [{ partition: 0 }], attempt: { number: 0 } };
      return backend.invoke(JSON.stringify({ kind: "task", task }), { memoryMb, signal });
    };
    const admitted = async (count, work, options) =>
      (await Promise.all(Array.from({ length: count }, () => invoke(work, options)))).filter(
        ({ kind }) => kind !== "throttled",
      ).length;
    const sleep = (ms) => new Promise((resolve) => cloud.clock.after(ms, resolve));
    return { cloud, invoke, admitted, sleep };
  }

  test("keeps an environment warm for a while, for its own size only, and bills its start", async () => {
    const { cloud, invoke, sleep } = lambdaWith();
    await invoke({ ms: 600 });
    expect(cloud.clock.now()).toBe(15 + 400 + 600 + 15);
    expect(cloud.bill.usd).toBeCloseTo(2 * 0.0000166667 + 0.0000002, 12);
    await invoke({});
    await invoke({}, { memoryMb: 8192 });
    await sleep(MODEL.warmMs);
    await invoke({});
    expect(cloud.lambda.log.map(({ isCold }) => isCold)).toEqual([true, false, true, true]);
  });

  test("gives a small function a share of a vCPU", async () => {
    const { cloud, invoke } = lambdaWith({ memorySizes: [128] });
    await invoke({ ms: 128 }, { memoryMb: 128 });
    expect(cloud.lambda.log[0].computedMs).toBeCloseTo(1769);
  });

  test("throttles past the account's limit, and past a function's rate of scaling", async () => {
    expect(await lambdaWith({ accountConcurrency: 10 }).admitted(25, {})).toBe(10);
    const { admitted, sleep } = lambdaWith({ accountConcurrency: 5000 });
    const first = admitted(1200, { ms: 60_000 });
    await sleep(2005);
    const later = [admitted(500, { ms: 60_000 }), admitted(500, { ms: 60_000 }, { memoryMb: 8192 })];
    expect(await Promise.all([first, ...later])).toEqual([1000, 200, 500]);
  });

  test("runs an aborted invocation on, in its slot, and bills it", async () => {
    const { cloud, invoke, sleep } = lambdaWith({ accountConcurrency: 1 });
    const controller = new AbortController();
    const abandoned = invoke({ ms: 9600 }, { signal: controller.signal });
    await sleep(1000);
    controller.abort();
    expect([(await abandoned).cause, cloud.clock.now()]).toEqual(["ReplyLost", 1000]);
    expect((await invoke({})).kind).toBe("throttled");
    await cloud.clock.drain();
    expect(cloud.bill.gbSeconds).toBe(20);
  });

  test("enforces its limits on time, memory and payloads", async () => {
    const { cloud, invoke } = lambdaWith();
    expect(await invoke({ ms: 2e6 })).toMatchObject({ kind: "lost", cause: "Timeout" });
    expect(cloud.clock.now()).toBe(15 + 400 + 900_000 + 15);
    expect(await invoke({ mb: 2049 })).toMatchObject({ kind: "lost", cause: "OutOfMemory" });
    expect(await invoke({ mb: 2049 }, { memoryMb: 8192 })).toMatchObject({ kind: "reply" });
    expect((await invoke({ replyBytes: 7e6 })).message).toContain("too large");
    expect((await invoke({ filler: "x".repeat(7e6) })).message).toContain("RequestTooLarge");
  });

  test("moves a function's bytes at 75 MB/s, however many requests share them", async () => {
    const run = async (_, __, invocation) => {
      await Promise.all([1, 2, 3].map((n) => invocation.request("get", `s3://b/${n}`, 250e6)));
      return { kind: "done" };
    };
    const cloud = new Cloud({ model: EXACT, tasks: { run } });
    const task = { stage: {}, slices: [{}], attempt: {} };
    await new SimulatedBackend(cloud, cloud.lambda).invoke(JSON.stringify({ task }), {
      memoryMb: 2048,
      signal: new AbortController().signal,
    });
    expect(cloud.clock.now()).toBeCloseTo(15 + 400 + 10_000 + 15);
  });
});

describe("S3", () => {
  const burst = (model, kind, urlOf) => {
    const { s3, bill, random } = new Cloud({ model });
    const answers = Array.from({ length: 22_000 }, (_, n) => s3.answer(kind, urlOf(n), 0, random));
    const times = answers.filter(({ isServed }) => isServed).map(({ atMs }) => atMs);
    return { bill, times: times.sort((a, b) => a - b) };
  };

  test.each([
    ["get", 5500],
    ["put", 3500],
  ])("serves one prefix no more than its limit of %s, and bills no refusal", (kind, perSecond) => {
    const { bill, times } = burst(EXACT, kind, (n) => `s3://b/shuffle/0/${n}/x`);
    expect(times.filter((ms) => ms < 1000).length).toBeLessThanOrEqual(perSecond);
    expect(bill.slowDowns).toBeGreaterThan(22_000);
    expect(bill.requests[kind]).toBe(times.length);
  });

  test("serves many prefixes at once, unless the bucket is new, with a long tail", () => {
    const urlOf = (n) => `s3://b/shuffle/${n % 16}/x`;
    const { bill, times } = burst({}, "get", urlOf);
    expect(bill.slowDowns).toBe(0);
    expect(times[11_000]).toBeCloseTo(25, 0);
    expect(times[21_978]).toBeGreaterThan(250);
    expect(burst({ prefixLevels: 0 }, "get", urlOf).bill.slowDowns).toBeGreaterThan(22_000);
  });
});

test.each(Object.entries(JOBS))(
  "with no faults, the report of %s has the bill's requests",
  async (_, job) => {
    const cloud = new Cloud({ model: EXACT });
    const { report } = await cloud.run((fw) => job.run(fw, dataFor(1)));
    expect(report.requests).toEqual(cloud.bill.requests);
    // The driver also times the way there and back, and rounds.
    const travelUsd = report.requests.invoke * 2 * 0.03 * MODEL.gbSecondUsd;
    expect((report.cost.usd - travelUsd) / cloud.bill.usd).toBeCloseTo(1, 2);
  },
);
