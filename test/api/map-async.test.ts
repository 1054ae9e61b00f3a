import { setTimeout as sleep } from "node:timers/promises";
import { taskContext } from "fanwise";
import { expect, test } from "vitest";
import { ascending, failureOf, lastTasks, open, probe, probed, range } from "./support.ts";

test("results keep the records' order, though later calls end first", async () => {
  const fw = await open();
  const doubled = fw.range(0, 150, 2).mapAsync(async (n) => (await sleep((150 - n) % 7), n * 2));
  expect(await doubled.collect()).toEqual(range(150).map((n) => n * 2));
});

test.each([
  [1, 1],
  [5, 5],
  [undefined, 16],
])("with concurrency %s, a task has %i calls in flight", async (concurrency, most) => {
  const fw = await open();
  const state = probe({ now: 0, most: 0 });
  const count = async () => {
    const gauge = probed();
    gauge.most = Math.max(gauge.most, ++gauge.now);
    await sleep(1);
    gauge.now--;
  };
  expect(await fw.range(0, 40, 1).mapAsync(count, { concurrency }).count()).toBe(40);
  expect(state).toEqual({ now: 0, most });
});

function failTwice(n) {
  const { tries } = probed();
  if (++tries[n] <= 2 && n === 3) throw new Error("busy");
  return n;
}

test("a call that fails is tried again on its own", async () => {
  const fw = await open();
  const { tries } = probe({ tries: [0, 0, 0, 0, 0] });
  expect(await fw.range(0, 5, 1).mapAsync(failTwice, { retries: 2 }).collect()).toEqual(range(5));
  expect([tries, lastTasks(fw)]).toEqual([[1, 1, 1, 3, 1], [1]]);
});

test("when its retries are spent, the task fails and names the record", async () => {
  const fw = await open();
  const { tries } = probe({ tries: [0, 0, 0, 0, 0] });
  const calls = fw.range(0, 5, 1).mapAsync(failTwice, { retries: 1 }).withOptions({ attempts: 1 });
  expect((await failureOf(calls.collect())).message).toMatch(
    /busy.*in mapAsync at .*map-async\.test\.ts.*record 3/s,
  );
  expect(tries[3]).toBe(2);
});

test("the first failure aborts the other calls, and no more start", async () => {
  const fw = await open();
  const state = probe({ started: 0, aborted: 0 });
  const call = async (n, { signal }) => {
    probed().started++;
    if (n === 2) throw new Error("the cause");
    await new Promise((resolve) => signal.addEventListener("abort", resolve));
    probed().aborted++;
    throw new Error("a consequence");
  };
  const calls = fw.range(0, 100, 1).mapAsync(call, { concurrency: 3 }).withOptions({ attempts: 1 });
  expect((await failureOf(calls.collect())).message).toMatch(/^the cause.*record 2/s);
  expect(state).toEqual({ started: 3, aborted: 2 });
});

test("a call that hangs is timed out, told so, and tried again", async () => {
  const fw = await open();
  const { signals } = probe({ signals: [] });
  const hangOnce = (n, { signal }) => (probed().signals.push(signal) === 1 ? new Promise(() => {}) : n);
  expect(await fw.range(7, 8, 1).mapAsync(hangOnce, { timeoutMs: 5, retries: 1 }).collect()).toEqual([7]);
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);

  const hanging = fw.range(0, 1).mapAsync(() => new Promise(() => {}), { timeoutMs: 5 });
  expect((await failureOf(hanging.withOptions({ attempts: 1 }).count())).message).toMatch(
    /timed out after 5 ms/,
  );
});

test("a timeout too long for a timer does not fire at once", async () => {
  const fw = await open();
  const slow = fw.range(0, 1).mapAsync((n) => sleep(10, n), { timeoutMs: 2 ** 40 });
  expect(await slow.withOptions({ attempts: 1 }).collect()).toEqual([0]);
});

function stamp(n) {
  probed().times.push(Date.now());
  return n;
}

test.each([
  ["one task", 1, (data) => data],
  ["tasks side by side", 4, (data) => data],
  ["more tasks than lanes", 30, (data) => data],
  ["partitions that follow each other in one task", 30, (data) => data.coalesce(1)],
  ["two branches of one task", 1, (data) => data.zip(data)],
])("the rate holds for the whole stage: %s", async (_, partitions, shape) => {
  const fw = await open({ concurrency: 4 });
  const { times } = probe({ times: [] });
  const startMs = Date.now();
  expect(await shape(fw.range(0, 30, partitions).mapAsync(stamp, { ratePerSecond: 200 })).count()).toBe(30);
  for (const [before, time] of ascending(times).entries())
    expect(time - startMs).toBeGreaterThanOrEqual(before * 5);
});

test("retries count towards the rate", async () => {
  const fw = await open();
  const { times } = probe({ times: [] });
  const startMs = Date.now();
  const thirdTime = (n) => {
    if (probed().times.push(Date.now()) < 3) throw new Error("busy");
    return n;
  };
  await fw.range(0, 1).mapAsync(thirdTime, { ratePerSecond: 8, retries: 2 }).count();
  expect(times[2] - startMs).toBeGreaterThanOrEqual(250);
});

test("a task that is tried again gives each result once", async () => {
  const fw = await open();
  const flaky = async (n) => {
    if (n === 90 && taskContext().attempt === 0) throw new Error("once");
    return n;
  };
  expect(await fw.range(0, 100, 1).mapAsync(flaky, { concurrency: 2 }).collect()).toEqual(range(100));
  expect(lastTasks(fw)).toEqual([2]);
});
