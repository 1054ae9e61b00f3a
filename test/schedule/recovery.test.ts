// Whole jobs on a store that loses and damages things.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FanwiseError } from "../../core/errors.ts";
import { add, ascending, failureOf, lastTasks, open, range, storeWith } from "../api/support.ts";
import { project } from "../support/cli.ts";

const HARMS = {
  missing: (url) => rmSync(url),
  empty: (url) => writeFileSync(url, ""),
  "cut short": (url) => writeFileSync(url, readFileSync(url).subarray(0, -3)),
  overwritten: (url) => writeFileSync(url, readFileSync(url).fill(0xff)),
  "one bit off": (url) => {
    const bytes = readFileSync(url);
    bytes[bytes.length - 1] ^= 1;
    writeFileSync(url, bytes);
  },
};

/** A run of one task at a time, in which `harm` meets a partition's blocks just before the reads that `when` picks. */
function openHarmed({
  stage = 0,
  partition = 0,
  when = (reads) => reads === 1,
  harm = HARMS.missing,
  ...options
}) {
  let reads = 0;
  const read = (store, url, range) => {
    if (url.includes(`/stage=${stage}/partition=${partition}/`) && when(++reads)) harm(url);
    return store.read(url, range);
  };
  return open({ concurrency: 1, wrapStore: storeWith({ read }), ...options });
}

const second = (reads) => reads === 2;

test.each(
  Object.keys(HARMS).flatMap((name) => [
    [name, true],
    [name, false],
  ]),
)("a block that is %s is computed again (pack: %s)", async (name, pack) => {
  const fw = await openHarmed({ harm: HARMS[name], when: second, pack });
  const seen = fw.accumulator("seen");
  const sums = fw
    .range(0, 100, 3)
    .map((n) => (seen.add(), [n % 10, n]))
    .reduceByKey(add, 2);
  expect(await sums.collectAsMap()).toEqual(new Map(range(10).map((key) => [key, 450 + 10 * key])));
  expect([lastTasks(fw), seen.value]).toEqual([[3 + 1, 2 + 1], 100]);
});

test("a large block that is damaged near its end gives no record twice", async () => {
  const fw = await openHarmed({ harm: HARMS["one bit off"] });
  const lines = fw
    .range(0, 3000, 1)
    .map((n) => `${n}`.padEnd(1000))
    .repartition(1);
  expect([await lines.map(Number).collect(), lastTasks(fw)]).toEqual([range(3000), [2, 2]]);
});

test("a lost partition of a persisted dataset is computed again, and only that", async () => {
  const fw = await openHarmed({ partition: 1, when: second });
  const data = fw
    .range(0, 30, 3)
    .map((n) => n + 1)
    .persist();
  expect([await data.sum(), await data.sum(), lastTasks(fw)]).toEqual([465, 465, [1, 3 + 1]]);
});

test("after the whole store is emptied, every stage is computed again from its source", async () => {
  const store = project();
  const fw = await open({ store });
  const data = fw
    .range(0, 60, 3)
    .repartition(4)
    .map((n) => [n % 6, n])
    .reduceByKey(add, 2)
    .persist()
    .sortByKey();
  const expected = range(6).map((key) => [key, 270 + 10 * key]);
  expect(await data.collect()).toEqual(expected);
  rmSync(join(store, "shuffle"), { recursive: true });
  expect(await data.collect()).toEqual(expected);
});

test("a block that never stays fails the job, and says where to look", async () => {
  const fw = await openHarmed({ when: () => true });
  expect(await failureOf(fw.range(0, 10, 1).repartition(1).count())).toMatchObject({
    code: "BLOCK_LOST",
    message: expect.stringMatching(
      /stage=0\/partition=0.* is missing\. Check that nothing else cleans the store/,
    ),
  });
});

test("a store that fails now and then costs attempts, not records", async () => {
  let calls = 0;
  const flaky =
    (method) =>
    (store, ...args) => {
      if (++calls % 7 === 0 && calls < 30) throw new FanwiseError("STORE_FAILED", "busy");
      return store[method](...args);
    };
  const fw = await open({ wrapStore: storeWith({ read: flaky("read"), put: flaky("put") }) });
  expect(ascending(await fw.range(0, 100, 4).repartition(3).repartition(2).collect())).toEqual(range(100));
  expect(lastTasks(fw).reduce(add)).toBeGreaterThan(4 + 3 + 2);
});

/** Each number goes to a random key, so a mix of two runs would lose some numbers and repeat others. */
const scattered = (fw) =>
  fw
    .range(0, 300, 3)
    .map((n) => [Math.random(), n])
    .partitionBy(4)
    .values();

test("a random callback upstream of a lost block: each record counts once, two stages on", async () => {
  const fw = await openHarmed({ when: (reads) => reads === 3 });
  const seen = fw.accumulator("seen");
  const all = await scattered(fw)
    .map((n) => (seen.add(n), n))
    .repartition(2)
    .collect();
  expect([ascending(all), seen.value]).toEqual([range(300), 44_850]);
  expect(lastTasks(fw)).toEqual([3 + 1, 3 + 4, 2]);
});

test("and a save publishes no file of the first try", async () => {
  const [fw, out] = [await openHarmed({ when: (reads) => reads === 3 }), project()];
  await scattered(fw).saveAsTextFile(out);
  expect(lastTasks(fw)).toEqual([3 + 1, 3 + 4]);
  expect(ascending(await fw.textFile(out).map(Number).collect())).toEqual(range(300));
  expect(readdirSync(out).filter((name) => name.includes("part-"))).toHaveLength(4);
});

test("and what was persisted from it is made again too", async () => {
  const fw = await openHarmed({ when: second });
  expect(ascending(await scattered(fw).persist().collect())).toEqual(range(300));
});

test("unless an earlier action has seen that, as two actions must not find different records in it", async () => {
  const fw = await openHarmed({ when: second });
  const kept = scattered(fw).persist();
  await kept.first();
  expect(await failureOf(kept.collect())).toMatchObject({ code: "NOT_REPEATABLE" });
});

test("a persisted partition that is lost comes back the same, or the action fails", async () => {
  const sumsOf = async (draw) => {
    const fw = await openHarmed({ when: second });
    const kept = fw.range(0, 10, 1).map(draw).persist();
    return [await kept.sum(), await kept.reduce(add)];
  };
  expect(await sumsOf((n) => 2 * n)).toEqual([90, 90]);
  expect(await failureOf(sumsOf(() => Math.random()))).toMatchObject({ code: "NOT_REPEATABLE" });
});

test("but records that were handed over cannot be taken back, so the action fails", async () => {
  const fw = await openHarmed({ when: second });
  const reading = async () => {
    for await (const record of scattered(fw).toLocalIterator()) expect(record).toBeLessThan(300);
  };
  expect(await failureOf(reading)).toMatchObject({ code: "NOT_REPEATABLE" });
});

test.each([
  ["replaced", (url) => writeFileSync(url, "9\n9\n9\n9\n"), /in\.txt was changed after the job listed it/],
  ["deleted", (url) => rmSync(url), /in\.txt was deleted/],
])("an input that is %s between two tasks fails the job, by name", async (_, change, message) => {
  const file = join(project({ "in.txt": "1\n2\n3\n4\n" }), "in.txt");
  let isChanged = false;
  // The first task has read its half by the time that it writes its blocks.
  const put = (store, ...args) => {
    if (!isChanged) change(file);
    isChanged = true;
    return store.put(...args);
  };
  const fw = await open({ concurrency: 1, wrapStore: storeWith({ put }) });
  const error = await failureOf(fw.textFile(file, 2).repartition(1).collect());
  expect([error.code, error.message, lastTasks(fw)]).toEqual([
    "INPUT_CHANGED",
    expect.stringMatching(message),
    [2],
  ]);
});

test("a lost block is not computed again from an input that has since been replaced", async () => {
  const file = join(project({ "in.txt": "1\n2\n3\n4\n" }), "in.txt");
  const harm = (url) => (rmSync(url), writeFileSync(file, "9\n9\n9\n9\n"));
  const fw = await openHarmed({ harm });
  expect(await failureOf(fw.textFile(file, 2).repartition(2).collect())).toMatchObject({
    code: "INPUT_CHANGED",
  });
  expect(await fw.textFile(file).collect()).toEqual(["9", "9", "9", "9"]);
});

test("a block that is replaced while it is read counts as damaged, and costs no attempt", async () => {
  let reads = 0;
  async function* read(store, url, range) {
    if (url.includes("/stage=0/") && ++reads === 1)
      throw new FanwiseError("OBJECT_CHANGED", `${url} changed.`);
    yield* store.read(url, range);
  }
  const fw = await open({ wrapStore: storeWith({ read }) });
  expect(await fw.range(0, 10, 2).repartition(2).withOptions({ attempts: 1 }).sum()).toBe(45);
});
