import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { taskContext } from "fanwise";
import { describe, expect, test } from "vitest";
import { add, lastStages, open, probe, probed, range } from "../api/support.ts";
import { project, total } from "../support/cli.ts";
import { accepted } from "./support.ts";

const stopping = (handBackAfterRecords, options = {}) =>
  open({ adaptive: true, concurrency: 3, tuning: { handBackAfterRecords }, ...options });
const handBacks = (fw) =>
  lastStages(fw).flatMap(({ tasks }) => tasks.filter((task) => task.handedBack)).length;
const partsIn = (folder) => readdirSync(folder).filter((name) => name.startsWith("part-"));

describe("every record is read once, in order", () => {
  // Over a few of the chunks in which a file is fetched, so that the rest is cut at bytes too.
  const lines = range(30_000).map((n) => `${n} é${"x".repeat((n * 7) % 190)}`);
  const text = (ending) => lines.join(ending) + ending;

  test.each([
    ["LF", () => text("\n")],
    ["CRLF", () => text("\r\n")],
    ["a byte order mark and no last ending", () => `\ufeff${lines.join("\n")}`],
    ["gzip", () => gzipSync(text("\n"))],
    ["UTF-16", () => Buffer.from(`\ufeff${text("\n")}`, "utf16le")],
  ])("of text with %s", async (_, content) => {
    const file = join(project({ "in.txt": content() }), "in.txt");
    const fw = await stopping(2500);
    for (const partitions of [1, 2]) {
      expect((await fw.textFile(file, partitions).collect()).join("\n")).toBe(lines.join("\n"));
      expect(handBacks(fw)).toBeGreaterThan(2);
      expect(total(lastStages(fw)[0], (task) => task.input.records)).toBe(lines.length);
    }
  });

  test.each([
    ["saveAsSequenceFile", "sequenceFile"],
    ["saveAsJsonLines", "jsonLines"],
    ["saveAsObjectFile", "objectFile"],
  ])("of what %s wrote", async (save, read) => {
    const [folder, pairs] = [join(project(), "out"), lines.map((line, at) => [at, line])];
    await (await open()).parallelize(pairs, 1)[save](folder);
    const fw = await stopping(2500);
    expect(JSON.stringify(await fw[read](folder, 1).collect())).toBe(JSON.stringify(pairs));
    expect(handBacks(fw)).toBeGreaterThan(2);
  });

  test("of many small files, some of them empty", async () => {
    const files = range(60).map((n) => [
      `${String(n).padStart(2, "0")}.txt`,
      range(n % 4)
        .map((at) => `${n}.${at}\n`)
        .join(""),
    ]);
    const [folder, fw] = [project(Object.fromEntries(files)), await stopping(5)];
    expect(await fw.textFile(folder, 2).collect()).toEqual(
      files.flatMap(([, all]) => all.split("\n").slice(0, -1)),
    );
    expect(await fw.wholeTextFiles(folder, 1).values().collect()).toEqual(files.map(([, all]) => all));
    expect(handBacks(fw)).toBeGreaterThan(2);
  });
});

test("a bad line in a later piece is named by its number in the file", async () => {
  const file = join(project(), "in.jsonl");
  writeFileSync(
    file,
    range(300_000)
      .map((n) => (n === 290_000 ? "{oops" : `[${n}]`))
      .join("\n"),
  );
  await expect((await stopping(20_000)).jsonLines(file, 1).count()).rejects.toThrow("line 290001,");
});

test("accumulators, reductions and taskContext see each record once, in its own partition", async () => {
  const fw = await stopping(7);
  const seen = fw.accumulator("seen");
  const tagged = fw.range(0, 200, 4).map((n) => (seen.add(), `${taskContext().partition}:${n} `));
  expect(await tagged.reduce(add)).toBe(
    range(200)
      .map((n) => `${Math.floor(n / 50)}:${n} `)
      .join(""),
  );
  expect([seen.value, handBacks(fw) > 4]).toEqual([200, true]);
});

test("a repartition of mapped records deals them as it does without hand-back", async () => {
  const dealt = (fw) =>
    fw
      .range(0, 100, 2)
      .map((n) => -n)
      .repartition(3)
      .collect();
  const fw = await stopping(7);
  expect(await dealt(fw)).toEqual(await dealt(await open()));
  expect(handBacks(fw)).toBeGreaterThan(2);
});

test.each([
  ["mapPartitions", (data) => data.mapPartitions((all) => all).collect()],
  ["glom", (data) => data.glom().collect()],
  ["foreachPartition", (data) => data.foreachPartition(() => undefined)],
  ["sample", (data) => data.sample(false, 0.5, 1).collect()],
  ["zip", (data) => data.zip(data).collect()],
  ["zipWithUniqueId", (data) => data.zipWithUniqueId().collect()],
  ["take", (data) => data.take(40)],
  ["a fold whose zero is felt", (data) => data.fold(10, add)],
  [
    "a foldByKey whose zero is felt",
    (data) =>
      data
        .keyBy((n) => n % 2)
        .foldByKey(10, add)
        .collect(),
  ],
  [
    "a repartition whose partitions are looked at",
    (data) =>
      data
        .filter((n) => n % 3)
        .repartition(3)
        .glom()
        .collect(),
  ],
])("%s is not cut", async (_, action) => {
  const fw = await stopping(7, { tuning: { handBackAfterRecords: 7, mergeBytesMin: 0 } });
  expect(await action(fw.range(0, 100, 2))).toEqual(await action((await open()).range(0, 100, 2)));
  expect(handBacks(fw)).toBe(0);
});

describe("what follows a shuffle", () => {
  const pairs = (fw) => fw.range(0, 600, 2).map((n) => [(n * 37) % 101, n]);
  const steps = {
    reduceByKey: (fw) => pairs(fw).reduceByKey(add, 2),
    groupByKey: (fw) =>
      pairs(fw)
        .groupByKey(2)
        .mapValues((all) => [...all]),
    sortByKey: (fw) => pairs(fw).sortByKey(true, 2),
    "two joins": (fw) => pairs(fw).join(steps.reduceByKey(fw), 2).leftOuterJoin(steps.reduceByKey(fw)),
  };
  const last = (fw) => lastStages(fw).at(-1).tasks;

  test.each(Object.keys(steps))("%s is cut after it has grouped, in the same order", async (name) => {
    const fw = await stopping(9);
    expect(await steps[name](fw).collect()).toEqual(await steps[name](await open()).collect());
    expect(last(fw).length).toBeGreaterThan(4);
  });

  test("is not cut once it has spilled, or where grouping again would count again", async () => {
    const spilling = await stopping(9, { spillAfterBytes: 200 });
    expect([await steps.reduceByKey(spilling).count(), last(spilling).length]).toEqual([101, 2]);
    const fw = await stopping(9);
    const merges = fw.accumulator("merges");
    await pairs(fw)
      .reduceByKey((a, b) => (merges.add(), a + b), 2)
      .collect();
    expect([merges.value, last(fw).length]).toEqual([600 - 101, 2]);
  });
});

class Counter {
  static made = 0;
  count = 0;
  next() {
    return this.count++;
  }
}

test.each([
  [
    "an object",
    (state = { n: 0 }) =>
      () =>
        state.n++,
  ],
  [
    "a Set",
    (seen = new Set()) =>
      (n) =>
        seen.add(n).size,
  ],
  [
    "an instance",
    (counter = new Counter()) =>
      () =>
        counter.next(),
  ],
  ["a static field", () => () => Counter.made++],
])("a callback that keeps state in %s is not cut", async (_, make) => {
  const fw = await stopping(7);
  expect(await fw.range(0, 100, 1).map(make()).collect()).toEqual(
    await (await open()).range(0, 100, 1).map(make()).collect(),
  );
  expect(handBacks(fw)).toBe(0);
});

test("one that only reads what it captured is, and can tell its pieces apart", async () => {
  const fw = await stopping(7);
  const [table, counter] = [{ names: new Map([[1, /a/]]), twice: (n) => 2 * n }, new Counter()];
  const pieces = await fw
    .range(0, 100, 1)
    .map((n) => [table.twice(n) + counter.count + table.names.size, taskContext().piece])
    .collect();
  expect(pieces.map(([n]) => n)).toEqual(range(100).map((n) => 2 * n + 1));
  expect(new Set(pieces.map(([, piece]) => piece)).size).toBe(accepted(lastStages(fw)[0]).length);
  expect(handBacks(fw)).toBeGreaterThan(2);
});

test("with --no-adaptive nothing is cut", async () => {
  const fw = await stopping(7, { adaptive: false });
  expect([await fw.range(0, 100, 2).count(), handBacks(fw)]).toEqual([100, 0]);
});

test("the files of a saved partition sort as its records do, by bytes and by locale", async () => {
  const [folder, fw] = [join(project(), "out"), await stopping(3)];
  await fw.range(0, 300, 2).saveAsTextFile(folder);
  const names = partsIn(folder).sort();
  expect(names.length).toBeGreaterThan(20);
  expect(names.map((name) => readFileSync(join(folder, name), "utf8")).join("")).toBe(
    `${range(300).join("\n")}\n`,
  );
  expect(names.toSorted(new Intl.Collator("en", { ignorePunctuation: true }).compare)).toEqual(names);
  expect(await (await open()).textFile(folder).map(Number).collect()).toEqual(range(300));
});

test("a saved partitioner holds over partitions of several files", async () => {
  const [folder, fw] = [join(project(), "out"), await stopping(3)];
  const cached = fw
    .range(0, 90, 2)
    .keyBy((n) => n)
    .reduceByKey(add)
    .persist();
  await cached.saveAsObjectFile(folder);
  expect(partsIn(folder).length).toBeGreaterThan(2);
  const read = (await open()).objectFile(folder);
  expect([await read.glom().collect(), await read.getPartitioner()]).toEqual([
    await cached.glom().collect(),
    await cached.getPartitioner(),
  ]);
});

test.each([
  ["coalesce", 1],
  ["repartition", 3],
])("%s(%i) before a save gives that many files", async (name, count) => {
  const [folder, fw] = [join(project(), "out"), await stopping(3)];
  await fw.range(0, 100, 4)[name](count).map(String).saveAsTextFile(folder);
  expect(partsIn(folder)).toHaveLength(count);
});

test("foreach over one partition keeps to one task at a time, in order", async () => {
  const [fw, state] = [await stopping(5), probe({ seen: [] })];
  await fw.range(0, 60, 1).foreach(async (n) => void probed().seen.push(await n));
  expect(state.seen).toEqual(range(60));
  expect(accepted(lastStages(fw)[0]).length).toBeGreaterThan(2);
});
