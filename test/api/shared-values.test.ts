import { setTimeout as sleep } from "node:timers/promises";
import { taskContext } from "fanwise";
import { describe, expect, test } from "vitest";
import { add, failureOf, lastTasks, open, range, shufflesOf } from "./support.ts";

describe("accumulators", () => {
  async function counting() {
    const fw = await open();
    const seen = fw.accumulator("seen");
    return { fw, seen, data: fw.range(0, 20, 4).map((n) => (seen.add(), n)) };
  }

  test("one name is one total, for tasks and the driver", async () => {
    const { fw, seen, data } = await counting();
    await data.count();
    fw.accumulator("seen").add(0.5);
    expect([seen.value, fw.accumulator("other").value]).toEqual([20.5, 0]);
  });

  test("a failed attempt adds nothing", async () => {
    const fw = await open();
    const sum = fw.accumulator("sum");
    await fw.parallelize([1, 2, 3], 1).foreach(async (n) => {
      await sleep(1);
      sum.add(n);
      if (n === 3 && taskContext().attempt === 0) throw new Error("once");
    });
    expect([sum.value, lastTasks(fw)]).toEqual([6, [2]]);
  });

  test.each([
    ["sortBy", (data) => data.sortBy((n) => -n)],
    ["zipWithIndex", (data) => data.zipWithIndex()],
    ["a shuffle, then a sort", (data) => data.repartition(2).sortBy((n) => n)],
    ["persist, then a sort", (data) => data.persist().sortBy((n) => n)],
    [
      "two sorts",
      (data) =>
        data
          .sortBy((n) => n)
          .zipWithIndex()
          .sortByKey(false),
    ],
  ])("the extra pass of %s adds nothing", async (_, shape) => {
    const { seen, data } = await counting();
    expect([await shape(data).count(), seen.value]).toEqual([20, 20]);
  });

  test.each([
    [40, "plain", (data) => data],
    [20, "persisted", (data) => data.persist()],
    [20, "shuffled", (data) => data.repartition(2)],
  ])("two actions add %i if the dataset is %s", async (total, _, shape) => {
    const { seen, data } = await counting();
    const shaped = shape(data);
    await shaped.count();
    await shaped.sum();
    expect(seen.value).toBe(total);
  });

  test("a partition that is computed again leaves the total exactly as it was", async () => {
    const fw = await open();
    const [fraction, endless] = [fw.accumulator("fraction"), fw.accumulator("endless")];
    const data = fw.parallelize([0.1, 1e17, 0.3], 3).map((n) => (fraction.add(n), endless.add(Infinity), n));
    await data.persist().count();
    const before = fraction.value;
    await data.unpersist().persist().count();
    expect([fraction.value, endless.value]).toEqual([before, Infinity]);
  });

  test("a callback cannot read one", async () => {
    const { data, seen } = await counting();
    expect(await failureOf(data.map(() => seen.value).first())).toMatchObject({ code: "DRIVER_ONLY" });
  });
});

test("a broadcast is a look-up with no shuffle, of the value as it was", async () => {
  const fw = await open();
  const names = new Map(range(20_000).map((n) => [n, `name ${n}`]));
  const shared = fw.broadcast(names);
  names.set(1, "changed");
  const named = fw.range(0, 3, 3).map((n) => shared.value.get(n));
  expect([await named.collect(), await shufflesOf(named)]).toEqual([["name 0", "name 1", "name 2"], 0]);
});

test("a Map that an action returned still compares by value in a callback", async () => {
  const fw = await open();
  const pairs = fw.range(0, 4).map((n) => [[n % 2, "k"], n]);
  const sums = await pairs.reduceByKey(add).collectAsMap();
  const shared = fw.broadcast(sums);
  const found = await pairs.map(([key]) => [sums.get(key), shared.value.get(key)]).collect();
  expect(found).toEqual([
    [2, 2],
    [4, 4],
    [2, 2],
    [4, 4],
  ]);
});

test("once makes each name's value once, even if that is undefined or a promise", async () => {
  const fw = await open();
  let calls = 0;
  const twice = (name, make) => [fw.once(name, make), fw.once(name, make)];
  expect(twice("a", () => ++calls)).toEqual([1, 1]);
  expect(twice("b", () => void ++calls)).toEqual([undefined, undefined]);
  expect(await Promise.all(twice("c", async () => ++calls))).toEqual([3, 3]);
});

test("once keeps no failure, so that a job can try again", async () => {
  const fw = await open();
  await failureOf(() => fw.once("sync", () => JSON.parse("{")));
  await failureOf(fw.once("async", async () => JSON.parse("{")));
  expect([fw.once("sync", () => 1), await fw.once("async", async () => 2)]).toEqual([1, 2]);
});

test("parallelize, a zero and a callback hold values as they were at the call", async () => {
  const fw = await open();
  const [records, zero, step] = [[["a", { n: 1 }]], [], { by: 1 }];
  const lists = fw.parallelize(records).aggregateByKey(
    zero,
    (list, { n }) => [...list, n + step.by],
    (a, b) => [...a, ...b],
  );
  [records[0][1].n, zero[0], step.by] = [10, "late", 100];
  expect(await lists.collect()).toEqual([["a", [2]]]);
});
