// A driver is killed at each of its steps in turn, and another finishes the run.
import { expect, test } from "vitest";
import { accepted, forced, stagesOf } from "../adapt/support.ts";
import { ROOT, Site } from "./site.ts";

const WORDS = "a b a c b a d e a b f a".split(" ");
const add = (a, b) => a + b;
const sorted = (rows) => rows.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));

/** `check` is given the site and the result. `stride` skips steps, where a run is slow. */
async function killEverywhere({ options, prepare, body, check, stride = 1 }) {
  let replayed = 0;
  for (let killAt = 0; ; killAt += stride) {
    const site = new Site(options);
    await prepare?.(site);
    const first = await site.drive(body, { killAt });
    if (!first.isDead) {
      await check(site, first.result);
      expect(killAt).toBeGreaterThan(10);
      return expect(replayed).toBeGreaterThan(0);
    }
    const place = `killed at step ${killAt}, ${String(first.steps[killAt]).slice(0, 90)}`;
    const hasEnded = (await site.runs.read("run")).status === "succeeded";
    const entries = await site.entries();
    // The actions inside an `fw.once` that has its value are not met again, so the report lacks them.
    const made = entries.filter(({ kind }) => kind === "once").map(({ name }) => name);
    const skipped = entries.filter(({ scope }) => made.includes(scope?.[0])).map(({ id }) => id);
    const journalled = entries.filter(
      ({ result, job }) => result && !skipped.includes(job.split("/")[0]),
    ).length;
    const second = await site.drive(body);
    expect(second.error, place).toBeUndefined();
    await check(site, JSON.parse(JSON.stringify(second.result)), place);
    const needed = stagesOf(second.report).flatMap(accepted).length;
    expect(second.succeeded, place).toBe(hasEnded ? 0 : needed - journalled);
    expect(await site.runs.read("run"), place).toMatchObject({ status: "succeeded" });
    const left = (await site.names(ROOT)).filter((name) => !/^(runs|tables)\//.test(name));
    expect([left, site.store.staged.size], place).toEqual([[], 0]);
    replayed += journalled;
  }
}

test("shuffles, a persisted dataset, accumulators and an append", () =>
  killEverywhere({
    prepare: (site) => site.put("s3://in/words.txt", WORDS.join("\n")),
    async body(fw) {
      const seen = fw.accumulator("seen");
      const counts = fw
        .textFile("s3://in/words.txt", 3)
        .map((word) => (seen.add(1), [word, 1]))
        .reduceByKey(add, 2)
        .persist();
      const most = await counts.values().max();
      await counts
        .map(([word, n]) => `${word} ${n}/${most}`)
        .saveAsTextFile("s3://out/log", { mode: "append" });
      return { top: await counts.sortBy(([, n]) => -n).take(2), seen: seen.value };
    },
    async check(site, result, place) {
      expect(result, place).toEqual({
        top: [
          ["a", 5],
          ["b", 3],
        ],
        seen: WORDS.length,
      });
      const lines = await site.look((fw) => fw.textFile("s3://out/log").collect());
      expect(lines.sort(), place).toEqual(["a 5/5", "b 3/5", "c 1/5", "d 1/5", "e 1/5", "f 1/5"]);
      const names = await site.names("s3://out/log");
      expect(
        names.filter((name) => !name.startsWith("part-")),
        place,
      ).toEqual(["_SUCCESS", "_fanwise.json"]);
      expect(names, place).toHaveLength(4);
    },
  }));

test("a job that overwrites its own input, and then saves where nothing may be", () =>
  killEverywhere({
    async prepare(site) {
      await site.look((fw) => fw.range(0, 4, 2).saveAsTextFile("s3://data/n"));
      await site.put("s3://data/n/foreign.txt", "10\n");
    },
    async body(fw) {
      const next = () => fw.textFile("s3://data/n", 2).map((n) => Number(n) + 1);
      await next().saveAsTextFile("s3://data/n", { mode: "overwrite" });
      await next().saveAsTextFile("s3://data/copy");
      return next().sum();
    },
    async check(site, result, place) {
      expect(result, place).toBe(26);
      const read = (url) =>
        site.look((fw) =>
          fw
            .textFile(url)
            .map(Number)
            .sortBy((n) => n)
            .collect(),
        );
      expect([await read("s3://data/n"), await read("s3://data/copy")], place).toEqual([
        [1, 2, 3, 4, 11],
        [2, 3, 4, 5, 12],
      ]);
      expect(await site.names("s3://data/n"), place).toHaveLength(4);
    },
  }));

test("pieces that were split off or handed back", () =>
  killEverywhere({
    options: { concurrency: 4, tuning: forced({ backupAfterMs: 60_000 }) },
    stride: 2,
    async body(fw) {
      const left = fw.range(0, 24, 2).map((n) => [n < 18 ? 0 : n, n]);
      const joined = left.join(
        fw.parallelize(
          [
            [0, "x"],
            [20, "y"],
          ],
          2,
        ),
        2,
      );
      return joined.map(([, [n, letter]]) => letter + n).collect();
    },
    check: (_, result, place) =>
      expect(result.sort(), place).toEqual([...Array.from({ length: 18 }, (_, n) => `x${n}`), "y20"].sort()),
  }));

test("concurrent branches that append to one folder and read it", () =>
  killEverywhere({
    stride: 2,
    body: (fw) =>
      Promise.all(
        [3, 1, 2].map(async (size) => {
          const total = await fw.range(0, size * 10, size).sum();
          await fw.parallelize([total], 1).saveAsTextFile("s3://out/sums", { mode: "append" });
          return (await fw.textFile("s3://out/sums").collect()).includes(String(total));
        }),
      ),
    async check(site, result, place) {
      expect(result, place).toEqual([true, true, true]);
      expect(sorted(await site.look((fw) => fw.textFile("s3://out/sums").collect())), place).toEqual([
        "190",
        "435",
        "45",
      ]);
    },
  }));

test("values of fw.once, a sample with no seed, a failure that the body catches, and an iterator", () =>
  killEverywhere({
    stride: 2,
    async body(fw) {
      const [tag, calls] = [fw.once("tag", () => Math.random()), fw.accumulator("calls")];
      const size = await fw.once("size", () =>
        fw
          .range(0, 30, 2)
          .map(() => calls.add(Math.sign(Date.now())))
          .count(),
      );
      const fault = await fw
        .textFile("s3://out/picked")
        .count()
        .catch(({ code }) => code);
      const picked = fw
        .range(0, size, 2)
        .sample(false, 0.5)
        .map((n) => `${tag} ${n}`);
      await picked.saveAsTextFile("s3://out/picked");
      const lines = [];
      for await (const line of picked.toLocalIterator()) lines.push(line);
      return { fault, lines, calls: calls.value, tag };
    },
    async check(site, { lines, tag, ...rest }, place) {
      expect(rest, place).toEqual({ fault: "INPUT_NOT_FOUND", calls: 30 });
      expect(new Set(lines.map((line) => line.split(" ")[0])), place).toEqual(new Set([String(tag)]));
      expect(await site.look((fw) => fw.textFile("s3://out/picked").collect()), place).toEqual(lines);
    },
  }));

test("actions inside fw.once are not taken for their twins outside", () =>
  killEverywhere({
    stride: 2,
    prepare: (site) => site.put("s3://d/log/old", "1\n2\n"),
    async body(fw) {
      const seen = fw.accumulator("seen");
      const [old, late] = [fw.textFile("s3://d/log").map(() => seen.add(1)), fw.textFile("s3://d/late")];
      const before = await fw.once("before", async () => [
        await old.count(),
        await late.count().catch(() => 0),
      ]);
      await fw.parallelize(["3"], 1).saveAsTextFile("s3://d/log", { mode: "append" });
      await fw.parallelize(["4"], 1).saveAsTextFile("s3://d/late");
      const after = [await fw.textFile("s3://d/log").count(), await old.count(), await late.count()];
      return [before, after, seen.value];
    },
    check: (_, result, place) => expect(result, place).toEqual([[2, 0], [3, 2, 1], 4]),
  }));

test("SQL that appends to a table, rewrites it from itself and drops another", { timeout: 120_000 }, () =>
  killEverywhere({
    options: { partitions: 2 },
    stride: 5,
    prepare: (site) => site.put("s3://in/sales.csv", "shop,cents\na,1\nb,2\na,3\n"),
    async body(fw) {
      const totals = fw.read.csv("s3://in/sales.csv").groupBy("shop").sum("cents").toDF("shop", "cents");
      await totals.write.mode("append").saveAsTable("totals");
      await totals.selectExpr("now() AS t").write.saveAsTable("spare");
      await fw
        .sql("SELECT shop, cents * 10 AS cents FROM totals")
        .write.mode("overwrite")
        .saveAsTable("totals");
      return [await fw.dropTable("spare"), await fw.table("totals").count()];
    },
    async check(site, result, place) {
      expect(result, place).toEqual([true, 2]);
      const found = await site.look(async (fw) => [
        await fw.listTables(),
        sorted(await fw.table("totals").collect()),
      ]);
      expect(found, place).toEqual([
        ["totals"],
        [
          { shop: "a", cents: 40 },
          { shop: "b", cents: 20 },
        ],
      ]);
    },
  }),
);
