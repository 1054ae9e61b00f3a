// What `saveAsObjectFile` keeps for a later run.
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { HashPartitioner, RangePartitioner } from "fanwise";
import { run } from "fanwise/testing";
import { describe, expect, test } from "vitest";
import { add, failureOf, lastTasks, open, range, shufflesOf } from "../api/support.ts";
import { project, ROOT, stagesOf } from "../support/cli.ts";
import { namesIn } from "./support.ts";

const pairsOf = (fw, sign = 1) => fw.range(0, 40, 2).map((n) => [n, sign * n]);
const JOINED = new Map(range(40).map((n) => [n, [n, -1 * n]]));
const modulo = (count, shift = 0) => ({ numPartitions: count, getPartition: (key) => (key + shift) % count });

async function saved(shape) {
  const [fw, out] = [await open(), project()];
  await shape(pairsOf(fw)).saveAsObjectFile(out);
  return out;
}

describe("the partitioner", () => {
  test.each([
    ["hashes", (pairs) => pairs.partitionBy(new HashPartitioner(5))],
    ["hashes with empty partitions", (pairs) => pairs.partitionBy(60)],
    ["sampled ranges", (pairs) => pairs.sortByKey(true, 4)],
    ["descending ranges", (pairs) => pairs.sortByKey(false, 4)],
    ["given ranges", (pairs) => pairs.partitionBy(new RangePartitioner([30, 3n, "a", [new Date(0)]]))],
  ])("of %s comes back, and only the other side of a join moves", async (_, shape) => {
    const fw = await open();
    const [data, original] = [fw.objectFile(await saved(shape)), shape(pairsOf(fw))];
    expect(await data.glom().collect()).toEqual(await original.glom().collect());
    expect(await data.getPartitioner()).toEqual(await original.getPartitioner());
    const joined = data.join(pairsOf(fw, -1));
    expect([await joined.collectAsMap(), await shufflesOf(joined)]).toEqual([JOINED, 1]);
    expect([await data.lookup(17), lastTasks(fw)]).toEqual([[17], [1]]);
    expect(await shufflesOf(data.join(original))).toBe(1);
  });

  test("of the user's own is known again when a later run brings the same one", async () => {
    const fw = await open();
    const data = fw.objectFile(await saved((pairs) => pairs.partitionBy(modulo(3))));
    const other = pairsOf(fw, -1);
    for (const [joined, shuffles] of [
      [data.join(other, modulo(3)), 1],
      [data.join(other.partitionBy(modulo(3))), 1],
      [data.join(other, modulo(3, 1)), 2],
      [data.join(other), 2],
      [data.reduceByKey(add).join(data.mapValues((n) => -1 * n)), 0],
    ])
      expect([await joined.collectAsMap(), await shufflesOf(joined)]).toEqual([JOINED, shuffles]);
    expect([
      await data.lookup(17),
      await data.subtractByKey(other).count(),
      await data.groupBy(String).count(),
    ]).toEqual([[17], 0, 40]);
  });

  test("survives an append that is partitioned alike, and no other", async () => {
    const [fw, out] = [await open(), await saved((pairs) => pairs.partitionBy(3))];
    for (const [count, times, shuffles] of [
      [3, 2, 0],
      [4, 3, 1],
      [3, 4, 1],
    ]) {
      await pairsOf(fw).partitionBy(count).saveAsObjectFile(out, { mode: "append" });
      const sums = fw.objectFile(out).reduceByKey(add);
      expect([await sums.collectAsMap(), await shufflesOf(sums)]).toEqual([
        new Map(range(40).map((n) => [n, times * n])),
        shuffles,
      ]);
    }
  });

  test("is dropped for another count, a list, a file from elsewhere and another family of hashes", async () => {
    const fw = await open();
    const [plain, added, rehashed] = await Promise.all(
      range(3).map(() => saved((pairs) => pairs.partitionBy(3))),
    );
    copyFileSync(join(plain, namesIn(plain).at(-1)), join(added, "copied.fwo"));
    const manifest = JSON.parse(readFileSync(join(rehashed, "_fanwise.json"), "utf8"));
    manifest.partitioning.id = "another/3";
    writeFileSync(join(rehashed, "_fanwise.json"), JSON.stringify(manifest));
    for (const data of [
      fw.objectFile(plain, 2),
      fw.objectFile([plain, plain]),
      fw.objectFile(added),
      fw.objectFile(rehashed),
    ])
      expect([await data.getPartitioner(), await data.groupByKey().count()]).toEqual([undefined, 40]);
  });
});

describe("classes", () => {
  const SHARED = `
    import { job } from "fanwise";
    class User { constructor(id) { this.id = id; } greet() { return "user " + this.id; } }
    class ByTens { numPartitions = 3; getPartition(key) { return Math.floor(key / 10); } }`;

  test("instances and a partitioner class carry over from one job file to another", async () => {
    const folder = project({
      "save.ts": `${SHARED}
        export default job((fw, { out }) =>
          fw.range(0, 30).map((id) => [id, new User(id)]).partitionBy(new ByTens()).saveAsObjectFile(out));`,
      "read.ts": `// Further down, in another file.\n${SHARED}
        export default job((fw, { out }) =>
          fw.objectFile(out).join(fw.parallelize([[21, "!"]]), new ByTens()).values()
            .map(([user, mark]) => [user instanceof User, user.greet() + mark]).collect());`,
    });
    const args = { out: join(project(), "users") };
    await run(join(folder, "save.ts"), { args });
    const { result, report } = await run(join(folder, "read.ts"), { args, adaptive: false });
    expect([result, stagesOf(report).length]).toEqual([[[true, "user 21!"]], 2]);
  });

  const makeClass = (greeting) =>
    class User {
      greet() {
        return greeting;
      }
    };

  test("outside a job file they are named in an option, and the reader's methods are used", async () => {
    const [Earlier, Later] = [makeClass("earlier"), makeClass("later")];
    const out = await saved((pairs) => pairs.mapValues(() => [new Earlier()]));
    const fw = await open();
    expect((await failureOf(fw.objectFile(out).count())).message).toMatch(/User.*classes/s);
    const users = fw
      .objectFile(out, { classes: [Later] })
      .repartition(2)
      .values();
    expect([
      await users.map(([user]) => user.greet()).first(),
      (await users.first())[0] instanceof Later,
    ]).toEqual(["later", true]);
  });

  test("two of one name are refused, and nothing is saved", async () => {
    const [fw, out, A, B] = [await open(), project(), makeClass("a"), makeClass("b")];
    const error = await failureOf(fw.parallelize([new A(), new B()], 2).saveAsObjectFile(out));
    expect([error.message, namesIn(out)]).toEqual([expect.stringContaining("two classes named User"), []]);
  });
});

// Users will have such folders. If this fails, mend the code, and leave the fixture as it is.
describe("datasets saved with manifest version 1", () => {
  class Account {}
  const KEYS = [...range(12), "a", "é😀", -0.5, 2n ** 70n, null, true, [1, "a"], { b: 1, a: 2 }, new Date(0)];
  const expected = KEYS.map((key, at) => [key, Object.assign(new Account(), { at })]);

  test.each([
    ["hash", 5],
    ["range", 3],
  ])("by %s, opens whole and joins without a shuffle", async (name, partitions) => {
    const fw = await open();
    const read = () => fw.objectFile(join(ROOT, "test/fixtures/saved", name), { classes: [Account] });
    const data = read();
    expect(await data.getNumPartitions()).toBe(partitions);
    expect((await data.collect()).sort(([, a], [, b]) => a.at - b.at)).toStrictEqual(expected);
    expect([await data.join(read()).count(), lastTasks(fw)]).toEqual([KEYS.length, [partitions]]);
    const fresh = fw.parallelize(
      KEYS.map((key, at) => [key, at]),
      2,
    );
    const matches = data
      .join(fresh)
      .values()
      .filter(([account, at]) => account.at === at);
    expect([await matches.count(), lastTasks(fw)]).toEqual([KEYS.length, [2, partitions]]);
  });
});
