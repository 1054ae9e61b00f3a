// What is computed, and how often: persist, shuffle reuse, partial actions and actions side by side.
import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { HashPartitioner, RangePartitioner } from "fanwise";
import { describe, expect, test } from "vitest";
import { project } from "../support/cli.ts";
import { add, ascending, failureOf, lastStages, lastTasks, open, probe, probed, range } from "./support.ts";

function counted(record) {
  probed().calls++;
  return record;
}

describe("persist", () => {
  test("computes each partition once, and only when it is needed", async () => {
    const fw = await open();
    const state = probe({ calls: 0 });
    const data = fw.range(0, 40, 4).map(counted).persist();
    expect([await data.take(2), state.calls]).toEqual([[0, 1], 10]);
    expect([await data.sum(), await data.map((n) => -n).min(), state.calls]).toEqual([780, -39, 40]);
  });

  test("fixes what a random callback gave", async () => {
    const fw = await open();
    const random = fw
      .range(0, 20, 3)
      .map(() => Math.random())
      .cache();
    const first = await random.collect();
    expect(await random.zip(random).collect()).toEqual(first.map((n) => [n, n]));
    expect(await random.sortBy((n) => n).collect()).toEqual(ascending(first));
  });

  test("each round of a loop sees its own captured values, and the source is read once", async () => {
    const fw = await open();
    const state = probe({ calls: 0 });
    const points = fw.range(0, 10, 2).map(counted).persist();
    const sums = [];
    for (let centre = [0], round = 0; round < 3; round++, centre[0] += 1)
      sums.push(
        await points
          .map((n) => [0, n - centre[0]])
          .reduceByKey(add)
          .values()
          .first(),
      );
    expect([sums, state.calls]).toEqual([[45, 35, 25], 10]);
  });

  test("unpersist frees the store, and the dataset can be persisted again", async () => {
    const store = project();
    const blocks = () =>
      readdirSync(store, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
    const fw = await open({ store });
    const state = probe({ calls: 0 });
    const data = fw.range(0, 10, 2).map(counted).persist();
    await data.count();
    expect(blocks()).toHaveLength(2);
    expect([await data.unpersist().sum(), state.calls, blocks()]).toEqual([45, 20, []]);
    expect([await data.persist().sum(), await data.sum(), state.calls]).toEqual([45, 45, 30]);
  });

  test.each([
    ["plain", (data) => data.map(counted)],
    ["with options", (data) => data.map(counted).withOptions({ attempts: 2 })],
    ["with a rate", (data) => data.mapAsync(counted, { ratePerSecond: 10_000 })],
  ])("what was made from a dataset outlives its unpersist: %s", async (_, make) => {
    const fw = await open();
    const state = probe({ calls: 0 });
    const parent = make(fw.range(0, 10, 2)).persist();
    const children = [parent.map((n) => n + 1).persist(), parent.repartition(3).map((n) => n + 1)];
    for (const child of children) await child.count();
    parent.unpersist();
    for (const child of children) expect(await child.sum()).toBe(55);
    expect(state.calls).toBe(10);
  });

  test("unpersist in the middle of an action leaves its answer whole", async () => {
    const fw = await open();
    const data = fw
      .range(0, 60, 6)
      .map((n) => n)
      .persist();
    probe({ drop: () => data.unpersist() });
    const read = data.mapAsync(async (n) => (n === 15 && probed().drop(), n));
    expect(await read.collect()).toEqual(range(60));
  });
});

describe("shuffles", () => {
  test("one that is computed is read again by later actions", async () => {
    const fw = await open();
    const sums = fw
      .range(0, 100, 4)
      .map((n) => [n % 5, n])
      .reduceByKey(add, 3);
    expect([await sums.count(), lastTasks(fw)]).toEqual([5, [4, 3]]);
    expect([await sums.values().sum(), lastTasks(fw)]).toEqual([4950, [3]]);
    expect([await sums.join(sums).count(), lastTasks(fw)]).toEqual([5, [3]]);
  });

  test("two calls with one random callback are two datasets", async () => {
    const fw = await open();
    const numbers = fw.range(0, 10, 2);
    const [a, b] = range(2).map(() => numbers.map(() => Math.random()).repartition(2));
    expect(await a.intersection(b).count()).toBe(0);
  });

  test("sides reduced to the same count join in 3 stages; otherwise only the smaller moves", async () => {
    const fw = await open();
    const side = (partitions, count) =>
      fw
        .range(0, 12, partitions)
        .map((n) => [n % 6, n])
        .reduceByKey(add, count);
    const expected = new Map(range(6).map((key) => [key, [2 * key + 6, 2 * key + 6]]));
    expect([await side(4, 3).join(side(2, 3)).collectAsMap(), lastTasks(fw)]).toEqual([expected, [4, 2, 3]]);
    expect([await side(4, 3).join(side(2, 2)).collectAsMap(), lastTasks(fw)]).toEqual([
      expected,
      [4, 2, 2, 3],
    ]);
  });

  test("a RangePartitioner is sampled once, and places two datasets alike", async () => {
    const fw = await open();
    const pairs = () => fw.range(0, 100, 2).map((n) => [n, Math.random()]);
    const ranges = new RangePartitioner(4, pairs());
    expect(await pairs().partitionBy(ranges).join(pairs().partitionBy(ranges)).count()).toBe(100);
    expect(lastTasks(fw)).toEqual([2, 2, 2, 4]);
  });

  test("a partitioner that has changed since it placed the keys is another partitioner", async () => {
    const fw = await open();
    const partitioner = {
      numPartitions: 3,
      shift: 0,
      getPartition(key) {
        return (key + this.shift) % 3;
      },
    };
    const pairs = fw.range(0, 9).map((n) => [n, n]);
    const before = pairs.partitionBy(partitioner);
    partitioner.shift = 1;
    expect(await before.join(pairs.partitionBy(partitioner)).count()).toBe(9);
    expect(await before.join(pairs).count()).toBe(9);
    expect(await before.lookup(4)).toEqual([4]);
  });

  test("a subclass of HashPartitioner places keys its own way", async () => {
    class ByFirst extends HashPartitioner {
      getPartition(key) {
        return super.getPartition(key[0]);
      }
    }
    const fw = await open();
    const pairs = fw.range(0, 20).map((n) => [[0, n], n]);
    const placed = pairs.partitionBy(new ByFirst(3));
    expect(
      ascending(
        await placed
          .glom()
          .map((all) => all.length)
          .collect(),
      ),
    ).toEqual([0, 0, 20]);
    expect(await placed.join(pairs.partitionBy(3)).count()).toBe(20);
  });
});

describe("actions that need only part", () => {
  test.each([
    [1, 1],
    [10, 1],
    [11, 5],
    [51, 21],
    [2000, 100],
  ])("take(%i) runs %i of 100 tasks", async (count, tasks) => {
    const fw = await open();
    expect(await fw.range(0, 1000, 100).take(count)).toEqual(range(Math.min(count, 1000)));
    expect(lastTasks(fw)).toEqual([tasks]);
  });

  test("take, first and isEmpty stop inside a partition that has no end in sight", async () => {
    const fw = await open();
    const endless = fw.range(0, 2 ** 50, 2).map((n) => n + 1);
    expect([await endless.take(3), await endless.first(), await endless.isEmpty()]).toEqual([
      [1, 2, 3],
      1,
      false,
    ]);
  });

  test("lookup computes one partition if there is a partitioner, and all if not", async () => {
    const fw = await open();
    const pairs = fw.range(0, 30, 3).map((n) => [{ id: n % 10 }, n]);
    expect([await pairs.lookup({ id: 4n }), lastTasks(fw)]).toEqual([[4, 14, 24], [3]]);
    expect([await pairs.partitionBy(8).lookup({ id: 4n }), lastTasks(fw)]).toEqual([
      [4, 14, 24],
      [3, 1],
    ]);
    expect([await pairs.sortByKey(false, 4).lookup({ id: 4 }), lastTasks(fw).at(-1)]).toEqual([
      [4, 14, 24],
      1,
    ]);
  });

  test("toLocalIterator computes a partition when the loop reaches it", async () => {
    const fw = await open();
    const state = probe({ calls: 0 });
    const seen = [];
    for await (const n of fw.range(0, 8, 4).map(counted).toLocalIterator())
      if (seen.push([n, state.calls]) === 3) break;
    expect([seen, lastTasks(fw)]).toEqual([
      [
        [0, 2],
        [1, 2],
        [2, 4],
      ],
      [2],
    ]);
  });

  test("treeAggregate brings few results to the driver, in order", async () => {
    const fw = await open();
    const joined = await fw.range(0, 100, 100).treeAggregate("", (text, n) => `${text}${n},`, add);
    expect([joined, lastTasks(fw)]).toEqual([`${range(100).join()},`, [100, 10]]);
  });
});

describe("actions side by side", () => {
  test("share a shuffle, a persisted dataset and a sample", async () => {
    const fw = await open();
    const state = probe({ calls: 0 });
    const sorted = fw
      .range(0, 50, 5)
      .map(counted)
      .persist()
      .sortBy((n) => -n);
    const results = await Promise.all([sorted.count(), sorted.first(), sorted.collect(), sorted.sum()]);
    expect([results, state.calls]).toEqual([[50, 49, range(50).reverse(), 1225], 50]);
    expect(fw.report().requests.invoke).toBe(5 + 5 + 5 + (5 + 1 + 5 + 5));
  });

  test("one that fails leaves the others, and a later one tries afresh", async () => {
    const fw = await open();
    const state = probe({ isBroken: true });
    const shared = fw.range(0, 20, 4).repartition(2);
    const fragile = shared
      .map((n) => {
        if (probed().isBroken) throw new Error("broken");
        return n;
      })
      .withOptions({ attempts: 1 })
      .repartition(2);
    const [error, sum] = await Promise.all([failureOf(fragile.sum()), shared.sum()]);
    expect([error.code, sum]).toEqual(["TASK_FAILED", 190]);
    state.isBroken = false;
    expect(await fragile.sum()).toBe(190);
  });

  test("close rejects those that are running, and any after it", async () => {
    const fw = await open();
    const data = fw.range(0, 1000, 1000);
    const running = failureOf(data.count());
    await fw.close();
    const errors = [
      await running,
      await failureOf(data.count()),
      await failureOf(data.toLocalIterator().next()),
    ];
    expect(errors.map(({ code }) => code)).toEqual(["CLOSED", "CLOSED", "CLOSED"]);
  });
});

describe("withOptions", () => {
  test("maxTasks bounds the tasks of its own stage only", async () => {
    const fw = await open({ concurrency: 6 });
    const state = probe({ first: { now: 0, most: 0 }, second: { now: 0, most: 0 } });
    const busy = (name) => async (records) => {
      const gauge = probed()[name];
      gauge.most = Math.max(gauge.most, ++gauge.now);
      // The second stage can end only if all its tasks run at once.
      do await sleep(2);
      while (name === "second" && gauge.most < 6);
      gauge.now--;
      return records;
    };
    const limited = fw.range(0, 12, 6).withOptions({ maxTasks: 2 }).mapPartitions(busy("first"));
    expect(await limited.repartition(6).mapPartitions(busy("second")).count()).toBe(12);
    expect(state.first.most).toBeLessThanOrEqual(2);
  });

  test("memory and attempts reach the tasks", async () => {
    const fw = await open();
    const failing = fw
      .range(0, 1)
      .withOptions({ memory: 512 })
      .repartition(1)
      .map(() => JSON.parse("{"));
    expect((await failureOf(failing.withOptions({ attempts: 2 }).count())).message).toMatch(/attempt 2\)/);
    const memories = lastStages(fw).map(({ tasks }) => tasks.map(({ memoryMb }) => memoryMb));
    expect(memories).toEqual([[512], [2048, 2048]]);
  });

  test("a stage that ran out of attempts is not mistaken for one with more", async () => {
    const fw = await open();
    probe({ calls: 0 });
    const flaky = fw.range(0, 1).map((n) => (++probed().calls < 3 ? JSON.parse("{") : n));
    await failureOf(flaky.withOptions({ attempts: 1 }).repartition(1).count());
    expect(await flaky.withOptions({ attempts: 2 }).repartition(1).count()).toBe(1);
  });
});

describe("long plans", () => {
  const increment = (n) => n + 1;
  const repeated = (times, start, step) => range(times).reduce(step, start);

  test("a chain of 2,000 maps", async () => {
    const fw = await open();
    const data = repeated(2000, fw.range(0, 3, 1), (data) => data.map((n) => n + 1));
    expect([await data.collect(), lastTasks(fw)]).toEqual([[2000, 2001, 2002], [1]]);
  });

  test("a chain of 2,000 mixed steps keeps its partitioner", async () => {
    const fw = await open();
    const [plusOne, all, alone] = [(n) => n + 1, () => true, (n) => [n]];
    const start = fw.parallelize([["a", 0]], 1).partitionBy(1);
    const data = repeated(667, start, (data) => data.mapValues(plusOne).filter(all).flatMapValues(alone));
    expect(await data.reduceByKey(add).collect()).toEqual([["a", 667]]);
    expect(lastTasks(fw)).toEqual([1, 1]);
  });

  test.each([
    ["maps", 2990, (data) => data.map(increment)],
    ["maps and coalesces", 745, (data) => data.map(increment).coalesce(1)],
    ["maps and zips", 740, (data, fw) => data.zip(fw.range(1, 2, 1)).map(([a, b]) => a + b)],
  ])("the longest chain of %s runs, and a longer one is refused with a remedy", async (_, times, step) => {
    const fw = await open();
    const longer = (start, count) => repeated(count, start, (data) => step(data, fw));
    const data = longer(fw.range(0, 1, 1), times);
    const tooLong = longer(data, 20);
    expect((await failureOf(tooLong.first())).message).toMatch(/too many steps for one task.*persist\(\)/);
    data.persist();
    expect(await tooLong.first()).toBe(times + 20);
  });

  test("a union of unions reads side by side only those that are partitioned alike", async () => {
    const fw = await open();
    const [a, b, c] = [3, 3, 2].map((count) => fw.range(0, 6).keyBy(increment).partitionBy(count));
    const unions = [a.union(b).union(a), a.union(b).union(c), c.union(a.union(b)), a.union(c).union(b)];
    expect(await Promise.all(unions.map((each) => each.getNumPartitions()))).toEqual([3, 5, 5, 8]);
    for (const each of unions) expect(await each.lookup(1)).toEqual([0, 0, 0]);
  });

  test("3,000 unions, one upon another", async () => {
    const fw = await open();
    const data = repeated(3000, fw.range(0, 0, 1), (data, at) => data.union(fw.range(at, at + 1, 1)));
    expect(await data.coalesce(2).collect()).toEqual(range(3000));
  });

  test("a chain of 5,000 shuffles is planned and explained", async () => {
    const fw = await open();
    const data = repeated(5000, fw.range(0, 3, 1), (data) => data.repartition(1));
    expect((await data.explain()).split("\n")).toHaveLength(5001);
  });
});
