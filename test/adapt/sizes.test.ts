// What follows from the measured size of a shuffle. All thresholds are the real ones.
import { taskContext } from "fanwise";
import { describe, expect, test } from "vitest";
import { add, ascending, lastStages, lastTasks, open, range } from "../api/support.ts";
import { total } from "../support/cli.ts";
import { accepted, stagesOf } from "./support.ts";

// Time decides nothing here.
const adapting = (options = {}) =>
  open({ adaptive: true, concurrency: 8, tuning: { pieceMsMin: 1e9, backupAfterMs: 1e9 }, ...options });
const reads = (stage) => accepted(stage).map((task) => task.shuffleRead.records);

describe("small reducers", () => {
  const sums = (fw, count) =>
    fw
      .range(0, 4000, 40)
      .keyBy((n) => n % 500)
      .reduceByKey(add, count);

  test("share a task, which reads each object once, and keep their order", async () => {
    const fw = await adapting();
    expect(await sums(fw).collect()).toEqual(await sums(await open()).collect());
    expect([lastTasks(fw), fw.report().requests.get]).toEqual([[40, 1], 40]);
    expect(lastStages(fw)[1].tasks[0]).toMatchObject({ partition: 0, lastPartition: 39 });
  });

  test("are still partitions of their own", async () => {
    const look = (fw) =>
      sums(fw)
        .mapPartitionsWithIndex((at, pairs) => [[at, taskContext().partition, [...pairs]]])
        .collect();
    const fw = await adapting();
    expect(await look(fw)).toEqual(await look(await open()));
    // The callback's time need not follow its bytes, so all slots keep some work.
    expect(lastTasks(fw)[1]).toBeGreaterThanOrEqual(8);
    expect(lastTasks(fw)[1]).toBeLessThan(40);
  });

  test("each get their own copy of what a callback captured", async () => {
    const [fw, all] = [await adapting({ concurrency: 2 }), []];
    expect(
      await sums(fw)
        .mapPartitions((pairs) => (all.push(...pairs), all))
        .count(),
    ).toBe(500);
    expect(lastTasks(fw)[1]).toBeLessThan(10);
  });

  test("can be persisted together and read apart", async () => {
    const fw = await adapting();
    const cached = sums(fw).persist();
    expect([await cached.count(), lastTasks(fw)]).toEqual([500, [40, 1, 1]]);
    expect(await cached.lookup(7)).toEqual([total({ tasks: range(8) }, (at) => 7 + 500 * at)]);
  });

  test.each([
    ["a count", {}, (fw) => sums(fw, 12)],
    ["--partitions", { partitions: 12 }, sums],
    ["a count that is inherited", {}, (fw) => sums(fw, 12).mapValues(String).groupByKey()],
    ["repartition", {}, (fw) => fw.range(0, 500, 2).repartition(12)],
  ])("do not merge after %s", async (_, options, make) => {
    const fw = await adapting(options);
    expect([await make(fw).count(), lastTasks(fw).at(-1)]).toEqual([500, 12]);
  });
});

describe("a shuffle that is far larger than its one input partition", () => {
  const RECORDS = 600_000;
  const many = (fw) =>
    fw.range(0, 600, 1).flatMap((n) => range(1000).map((at) => [(n * 1000 + at) % 50_000, n]));

  test("is split by key", async () => {
    const fw = await adapting();
    const sizes = many(fw)
      .union(fw.parallelize([[3, 0]], 1))
      .groupByKey()
      .mapValues((all) => [...all].length);
    expect((await sizes.collect()).sort(([a], [b]) => a - b)).toEqual(
      range(50_000).map((key) => [key, key === 3 ? 13 : 12]),
    );
    expect(Math.max(...reads(lastStages(fw)[1]))).toBeLessThan(RECORDS / 3);
    expect(reads(lastStages(fw)[1]).reduce(add)).toBe(RECORDS + 1);
  });

  test("is sorted in more ranges", async () => {
    const fw = await adapting();
    expect(await many(fw).sortByKey().keys().collect()).toEqual(
      range(RECORDS).map((at) => Math.floor(at / 12)),
    );
    expect(Math.max(...reads(lastStages(fw).at(-1)))).toBeLessThan(RECORDS / 3);
  });

  test("has the ranges as written for an action that looks at them, whichever came first", async () => {
    const fw = await adapting();
    const sorted = many(fw).sortByKey();
    await sorted.first();
    expect(await sorted.zip(fw.range(0, RECORDS, 1)).count()).toBe(RECORDS);
  });
});

describe("a join with 90% of one side under one key", () => {
  const [CLICKS, USERS] = [200_000, 50_000];
  // Some clicks have no user, and most users no click.
  const keyOf = (n) => (n % 10 === 0 ? n / 2 : 7);
  const sides = (fw, partitions = 8) => [
    fw.range(0, CLICKS, partitions).map((n) => [keyOf(n), n]),
    fw.range(0, USERS, 8).map((key) => [key, key % 100]),
  ];
  const code = (click, user) => (click ?? CLICKS) * 101 + (user ?? 100);
  const matched = range(CLICKS)
    .filter((n) => keyOf(n) < USERS)
    .map((n) => code(n, keyOf(n) % 100));
  const loneClicks = range(CLICKS)
    .filter((n) => keyOf(n) >= USERS)
    .map((n) => code(n));
  const loneUsers = range(USERS)
    .filter((key) => key % 5 !== 0 && key !== 7)
    .map((key) => code(undefined, key % 100));
  const codes = async (joined, isSwapped) =>
    ascending(await joined.map(([, [a, b]]) => (isSwapped ? code(b, a) : code(a, b))).collect()).join();

  test.each([
    ["join", false, []],
    ["join", true, []],
    ["leftOuterJoin", false, loneClicks],
    ["rightOuterJoin", true, loneClicks],
    ["leftOuterJoin", true, loneUsers],
    ["rightOuterJoin", false, loneUsers],
    ["fullOuterJoin", false, [...loneClicks, ...loneUsers]],
  ])("%s (swapped: %s) is right, and no task reads two fifths", async (name, isSwapped, more) => {
    const fw = await adapting({ broadcast: false });
    const [left, right] = isSwapped ? sides(fw).reverse() : sides(fw);
    expect(await codes(left[name](right), isSwapped)).toBe(ascending([...matched, ...more]).join());
    expect(Math.max(...lastStages(fw).flatMap(reads))).toBeLessThan(0.4 * (CLICKS + USERS));
  });

  test.each([
    ["it comes from one partition", 1, (a, b) => a.join(b).count()],
    ["its count is given", 8, (a, b) => a.join(b, 8).count()],
    [
      "it is reduced next",
      8,
      (a, b) =>
        a
          .join(b)
          .mapValues(() => 1)
          .reduceByKey(add)
          .values()
          .sum(),
    ],
    ["its distinct pairs are taken", 8, (a, b) => a.join(b).distinct().count()],
    [
      "it becomes a DataFrame",
      8,
      (a, b) =>
        a
          .join(b)
          .map(([key]) => ({ key }))
          .toDF({ key: "BIGINT" })
          .filter("key >= 0")
          .count(),
    ],
    [
      "it is reduced, persisted and sent on by partition",
      8,
      async (a, b) => {
        const counts = b
          .leftOuterJoin(a)
          .map(([key, [, n]]) => [key % 9, n === undefined ? 0 : 1])
          .reduceByKey(add)
          .persist();
        await counts.foreachPartition(() => undefined);
        return counts.values().sum();
      },
    ],
    ["it is joined again", 8, (a, b) => a.join(b).join(b).count()],
  ])("is split where %s", async (_, partitions, action) => {
    const fw = await adapting({ broadcast: false });
    expect(await action(...sides(fw, partitions))).toBe(matched.length);
    expect(Math.max(...stagesOf(fw.report()).flatMap(reads))).toBeLessThan(0.4 * (CLICKS + USERS));
  });

  test("comes in one order to collect, take and toLocalIterator", async () => {
    const fw = await adapting({ broadcast: false });
    const [clicks, users] = sides(fw);
    const joined = clicks.join(users).map(([, [click]]) => click);
    const [all, iterated] = [await joined.collect(), []];
    for await (const click of joined.toLocalIterator()) iterated.push(click);
    expect([iterated.join(), (await joined.take(150_000)).join()]).toEqual([
      all.join(),
      all.slice(0, 150_000).join(),
    ]);
  });

  test("is not split with --no-adaptive", async () => {
    const fw = await adapting({ adaptive: false });
    const [clicks, users] = sides(fw);
    await clicks.join(users).count();
    expect(Math.max(...reads(lastStages(fw)[2]))).toBeGreaterThan(0.9 * CLICKS);
  });
});

describe("a small side", () => {
  const large = (fw) => fw.range(0, 20_000, 4).map((n) => [n % 100, n]);
  const small = (fw) => fw.range(90, 110, 2).map((key) => [key, -key]);
  const shuffled = (fw) =>
    lastStages(fw).reduce((sum, stage) => sum + total(stage, (task) => task.shuffleWrite.records), 0);
  const sorted = async (joined) => (await joined.collect()).map((pair) => JSON.stringify(pair)).sort();

  test.each([
    ["on the right", (fw) => large(fw).join(small(fw)), 20],
    ["on the left", (fw) => small(fw).join(large(fw)), 20],
    ["of a left outer join", (fw) => large(fw).leftOuterJoin(small(fw)), 20],
    ["of a right outer join", (fw) => small(fw).rightOuterJoin(large(fw)), 20],
    ["that only turns out small", (fw) => large(fw).join(large(fw).filter(([, n]) => n < 20)), 20],
    ["that was reduced", (fw) => large(fw).join(small(fw).reduceByKey(add)), 40],
  ])("%s is broadcast", async (_, make, records) => {
    const fw = await adapting();
    expect(await sorted(make(fw))).toEqual(await sorted(make(await open())));
    expect(shuffled(fw)).toBe(records);
  });

  test.each([
    ["it is the side that is kept", {}, (fw) => small(fw).leftOuterJoin(large(fw))],
    ["the join is full", {}, (fw) => large(fw).fullOuterJoin(small(fw))],
    ["a count is given", {}, (fw) => large(fw).join(small(fw), 3)],
    ["the partitions are looked at", {}, (fw) => large(fw).join(small(fw)).glom()],
    ["that is turned off", { broadcast: false }, (fw) => large(fw).join(small(fw))],
  ])("is not where %s", async (_, options, make) => {
    const fw = await adapting(options);
    expect(await sorted(make(fw))).toEqual(await sorted(make(await open())));
    expect(shuffled(fw)).toBe(20_020);
  });

  test("gives each pair its own copy of an object, as a shuffle does", async () => {
    const fw = await adapting();
    const twice = large(fw).flatMap(([, n]) =>
      ((post) => [
        [90, post],
        [91, post],
      ])({ n }),
    );
    const names = twice
      .join(small(fw))
      .map(([, [post, name]]) => Object.assign(post, { name }))
      .map((post) => post.name);
    expect([[...(await names.countByValue())].sort(), shuffled(fw) < 100]).toEqual([
      [
        [-90, 20_000],
        [-91, 20_000],
      ],
      true,
    ]);
  });

  test("is not under a sample, though the same query reads the join too", async () => {
    const fw = await adapting();
    const joined = large(fw).join(small(fw));
    const half = joined.sample(false, 0.5, 7);
    const frame = (pairs) => pairs.map(([, [n]]) => ({ n })).toDF();
    const rest = (await frame(joined).except(frame(half)).collect()).map(({ n }) => n);
    const numbers = (pairs) => pairs.map(([, [n]]) => n).collect();
    expect(ascending([...rest, ...(await numbers(half))])).toEqual(ascending(await numbers(joined)));
  });

  test("names a bad record of the large side", async () => {
    const fw = await adapting();
    const joined = large(fw)
      .map((pair) => (pair[1] === 77 ? "odd" : pair))
      .join(small(fw));
    await expect(joined.count()).rejects.toThrow(/in broadcast join[^]*input: record 'odd'/);
  });

  test("leaves the shuffles after it as written, so that every action finds them again", async () => {
    const fw = await adapting();
    const seen = fw.accumulator("seen");
    const other = fw.range(0, 10, 1).map((n) => (seen.add(), [n, n]));
    const make = (fw) =>
      large(fw)
        .join(fw.range(90, 110, 6).map((key) => [key, key]))
        .union(small(fw))
        .distinct();
    const groups = make(fw).cogroup(other);
    await groups.count();
    expect(lastStages(fw).flatMap(({ operators }) => operators)).toContain("broadcast join");
    await groups.lookup(3);
    expect((await groups.glom().collect()).length).toBe(await make(await open()).getNumPartitions());
    expect([seen.value, lastStages(fw).length]).toEqual([10, 1]);
  });

  test("is not where the large side draws random numbers, which two actions must agree on", async () => {
    const fw = await adapting();
    const drawn = large(fw)
      .mapValues(() => Math.random())
      .join(small(fw));
    expect(await drawn.collect()).toEqual(await drawn.collect());
  });

  test("is not where a second action would count the large side again", async () => {
    const fw = await adapting();
    const seen = fw.accumulator("seen");
    const joined = large(fw)
      .filter(() => (seen.add(), true))
      .join(small(fw));
    expect([await joined.count(), await joined.count(), seen.value]).toEqual([2000, 2000, 20_000]);
  });
});
