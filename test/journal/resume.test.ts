// What a resumed run does when the world, or its own body, is not as it was.
import { gzipSync } from "node:zlib";
import { readFile } from "fanwise";
import { describe, expect, test } from "vitest";
import { FanwiseContext } from "../../driver/api/context.ts";
import { cancelRun } from "../../driver/runs/drive.ts";
import { accepted, stagesOf } from "../adapt/support.ts";
import { ROOT, Site } from "./site.ts";

const add = (a, b) => a + b;
const lines = async (site, url) => (await site.look((fw) => fw.textFile(url).collect())).sort();
const append = (data) => data.saveAsTextFile("s3://out/log", { mode: "append" });
const scratchOf = async (site) => (await site.names(ROOT)).filter((name) => !name.startsWith("runs/"));

/** Kills the driver as it first sends a task of a step of this name. */
async function killAtTask(site, body, name) {
  const rehearsal = new Site(site.options);
  for (const [url, stored] of site.store.objects) rehearsal.store.keep(url, stored);
  const { steps } = await rehearsal.drive(body);
  const killAt = steps.findIndex(
    ([step, payload]) => step === "invoke" && payload.includes(`"name":"${name}"`),
  );
  expect([killAt > 0, (await site.drive(body, { killAt })).isDead]).toEqual([true, true]);
}

describe("a body that goes another way", () => {
  const ways = {
    "a captured value": (fw, now) => append(fw.range(0, 2, 1).map((n) => n + now)),
    "a path": (fw, now) => fw.range(0, 2, 1).saveAsTextFile(`s3://out/${now}`),
    "the records": (fw, now) => append(fw.parallelize([now])),
    "a count": (fw, now) => fw.range(0, 9, 1).take(now),
    "a limit": (fw, now) => fw.sql("FROM range(9)").limit(now).collect(),
    "a parameter": (fw, now) => fw.sql("SELECT $now", { now }).collect(),
    "a view": (fw, now) => {
      fw.sql("SELECT 1 AS a").selectExpr(`a + ${now}`).createOrReplaceTempView("v");
      return fw.sql("FROM V").collect();
    },
    "an action left out": (fw, now) => now === 1 && fw.range(0, 2, 1).count(),
  };
  test.concurrent.for(Object.keys(ways))("by %s fails, and starts nothing", async (name, { expect }) => {
    const site = new Site();
    const bodyAt = (now) => async (fw) => {
      await ways[name](fw, now);
      await fw.range(0, 2, 1).foreach(() => undefined);
    };
    await killAtTask(site, bodyAt(1), "foreach");
    const before = await site.names("s3://out");
    const { error, invoked } = await site.drive(bodyAt(2));
    expect(error).toMatchObject({
      code: "DIVERGED",
      message: expect.stringMatching(/It had called \S+ at .*resume\.test\.ts:\d+.*fw\.once/s),
    });
    expect([invoked, await site.names("s3://out")]).toEqual([0, before]);
  });

  test("cannot catch that, nor return early", async () => {
    const site = new Site();
    await killAtTask(site, async (fw) => [await fw.range(0, 2).count(), await fw.range(0, 2).sum()], "sum");
    expect((await site.drive(() => "done")).error.message).toMatch(
      /It had called count .* and now has returned/,
    );
    const caught = await site.resume((fw) =>
      fw
        .range(0, 3)
        .count()
        .catch(() => "caught"),
    );
    expect(caught.error.code).toBe("DIVERGED");
  });

  test("still fails when it is resumed again, if its last write may have taken effect", async () => {
    const site = new Site();
    const bodyAt = (now) => (fw) => append(fw.parallelize([now]));
    const { steps } = await new Site().drive(bodyAt(1));
    await site.drive(bodyAt(1), { killAt: steps.findIndex(([, url]) => String(url).endsWith("_SUCCESS")) });
    for (const now of [2, 3]) expect((await site.resume(bodyAt(now))).error.code).toBe("DIVERGED");
    expect(await lines(site, "s3://out/log")).toEqual(["1"]);
  });

  test("is not one whose branches only wait for things of their own", async () => {
    const site = new Site();
    const bodyWith = (waits) => async (fw) => {
      const branch = async (ms, at) => {
        await new Promise((resolve) => setTimeout(resolve, ms));
        await append(fw.parallelize([`branch ${at}`]));
      };
      await Promise.all(waits.map(branch));
      return fw.range(0, 4).sum();
    };
    await killAtTask(site, bodyWith([0, 100]), "sum");
    expect((await site.drive(bodyWith([100, 0]))).result).toBe(6);
    expect(await lines(site, "s3://out/log")).toEqual(["branch 0", "branch 1"]);
  });
});

test("a dataset keeps the files that it first had, whatever arrives while no driver runs", async () => {
  const site = new Site();
  await site.put("s3://in/a", "1\n2\n");
  async function body(fw) {
    const numbers = fw.textFile("s3://in/").map(Number);
    return [await numbers.count(), await numbers.sum(), await fw.textFile("s3://in/").count()];
  }
  await killAtTask(site, body, "sum");
  await site.put("s3://in/b", "4\n");
  expect((await site.drive(body)).result).toEqual([2, 3, 3]);
});

test("fractions in an accumulator, those of a caught failure, and promises of fw.once come out as before", async () => {
  const site = new Site({ concurrency: 4, adaptive: false });
  const seen = [];
  const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  async function body(fw) {
    const [total, order] = [fw.accumulator("total"), []];
    const slowFirst = fw.range(1, 4, 3).mapAsync((n) => wait(90 - 30 * n).then(() => n));
    await slowFirst.foreach((n) => total.add(n / 10));
    const failing = slowFirst.withOptions({ attempts: 1 }).map((n) => (n === 1 ? null.size : total.add(n)));
    await failing.count().catch(() => 0);
    await Promise.all(
      [30, 0].map(async (ms) => order.push(await fw.once(`${ms}`, () => wait(ms).then(() => ms)))),
    );
    seen.push([total.value, order]);
    return fw.parallelize([total.value, ...order]).sum();
  }
  await killAtTask(site, body, "sum");
  expect((await site.drive(body)).error).toBeUndefined();
  expect([seen[2], seen[2][0] > 1]).toEqual([seen[1], true]);
});

describe("a run that failed", () => {
  async function body(fw) {
    const seen = fw.accumulator("seen");
    const sums = fw
      .range(0, 20, 4)
      .map((n) => (seen.add(1), [n % 2, n]))
      .reduceByKey(add, 2)
      .persist();
    await append(sums.values().map((sum) => `sum ${sum}`));
    const parsed = fw.textFile("s3://in/factors").map((line) => JSON.parse(line));
    try {
      await append(sums.join(parsed).map(([, [sum, factor]]) => `product ${sum * factor}`));
    } finally {
      await append(fw.parallelize(["finally"]));
    }
    return seen.value;
  }

  test("goes on once its input is mended, computes its removed shuffles again, and repeats no write", async () => {
    const site = new Site();
    const failed = await site.drive(body);
    expect([failed.error.code, await scratchOf(site)]).toEqual(["INPUT_NOT_FOUND", []]);
    expect(await site.runs.read("run")).toMatchObject({ status: "failed", error: { name: "FanwiseError" } });
    expect((await site.drive(body)).error.message).toBe(failed.error.message);

    await site.put("s3://in/factors", "[0, 2]\n[1, 3]\n");
    const { result, error, report } = await site.resume(body);
    expect([error, result]).toEqual([undefined, 20]);
    expect(await lines(site, "s3://out/log")).toEqual([
      "finally",
      "product 180",
      "product 300",
      "sum 100",
      "sum 90",
    ]);
    expect([await scratchOf(site), site.store.staged.size]).toEqual([[], 0]);
    expect(report.requests.invoke).toBeGreaterThan(failed.report.requests.invoke);
  });

  test("reads afresh what no finished action has read", async () => {
    const site = new Site();
    const sum = (fw, url) =>
      fw
        .textFile(url)
        .map((line) => JSON.parse(line))
        .sum();
    const job = async (fw) => [await sum(fw, "s3://in/a"), await sum(fw, "s3://in/b")];
    await Promise.all([site.put("s3://in/a", "1"), site.put("s3://in/b", "oops")]);
    expect((await site.drive(job)).error.message).toMatch(/SyntaxError/);
    await Promise.all([site.put("s3://in/a", "10"), site.put("s3://in/b", "20")]);
    expect((await site.resume(job)).result).toEqual([1, 20]);
  });

  test("tries again each action that an AggregateError names", async () => {
    const site = new Site();
    async function job(fw) {
      const all = await Promise.allSettled(["a", "b"].map((name) => fw.textFile(`s3://in/${name}`).count()));
      await fw.range(0, 2).count();
      if (all[0].reason) throw new AggregateError(all.map(({ reason }) => reason).reverse());
      return all.map(({ value }) => value);
    }
    expect((await site.drive(job)).report.error.name).toBe("AggregateError");
    await Promise.all(["a", "b"].map((name) => site.put(`s3://in/${name}`, "x")));
    expect((await site.resume(job)).result).toEqual([1, 1]);
  });

  test("does not go on with other records of a persisted dataset", async () => {
    const site = new Site();
    async function job(fw) {
      const drawn = fw
        .range(0, 4, 2)
        .map(() => Math.random())
        .persist();
      await append(drawn);
      await fw.textFile("s3://in/go").count();
      await drawn.saveAsTextFile("s3://out/again");
    }
    await site.drive(job);
    await site.put("s3://in/go", "x");
    expect([(await site.resume(job)).error.code, await site.names("s3://out/again")]).toEqual([
      "NOT_REPEATABLE",
      [],
    ]);
  });

  test("at its cost limit goes on under a higher one", async () => {
    const site = new Site({ maxCost: 1e-9, adaptive: false });
    const job = (fw) =>
      fw
        .range(0, 20, 4)
        .map((n) => [n % 2, n])
        .reduceByKey(add, 2)
        .values()
        .sum();
    expect((await site.drive(job)).error.code).toBe("COST_LIMIT");
    expect((await site.resume(job)).error.code).toBe("COST_LIMIT");
    expect((await site.resume(job, { maxCost: 1 })).result).toBe(190);
  });

  test("keeps the partitions of a foreach that had ended", async () => {
    const site = new Site({ concurrency: 1, adaptive: false });
    const job = (fw) =>
      fw
        .range(0, 3, 3)
        .withOptions({ attempts: 1 })
        .mapAsync((n) => readFile(`s3://in/${n}`))
        .foreach(() => 0);
    await Promise.all([0, 1].map((n) => site.put(`s3://in/${n}`, "")));
    expect((await site.drive(job)).error.code).toBe("OBJECT_NOT_FOUND");
    await site.put("s3://in/2", "");
    const { invoked, report } = await site.resume(job);
    expect([invoked, stagesOf(report).flatMap(accepted).length]).toEqual([1, 3]);
  });
});

test("a task's failure that the body caught is met again, with no task, and a retry is not mistaken for it", async () => {
  const site = new Site();
  async function body(fw) {
    const data = fw
      .range(0, 1, 1)
      .mapAsync(() => readFile("s3://in/late"))
      .map(String);
    const fault = await data.collect().catch(({ name, message }) => `${name} ${message.split("\n")[0]}`);
    await FanwiseContext.sessionOf(fw).store.put("s3://in/late", Buffer.from("here"));
    return [fault, await data.collect(), await fw.range(0, 3).sum()];
  }
  await killAtTask(site, body, "sum");
  const { result, invoked } = await site.drive(body);
  expect(result).toEqual([expect.stringMatching(/^TaskError .*s3:\/\/in\/late/), ["here"], 3]);
  expect(invoked).toBe(2);
});

test("a driver that was only asleep, at any step, changes nothing when it wakes", async () => {
  const body = async (fw) => {
    await append(fw.range(0, 4, 2));
    await fw.range(0, 2, 1).saveAsTextFile("s3://out/all", { mode: "overwrite" });
  };
  const { steps } = await new Site().drive(body);
  for (let sleepAt = 0; sleepAt < steps.length; sleepAt++) {
    const site = new Site();
    let [count, rival] = [0, undefined];
    const before = () => (count++ >= sleepAt ? (rival ??= site.drive(body)) : undefined);
    const { error } = await site.drive(body, { before });
    const place = `asleep at ${String(steps[sleepAt]).slice(0, 80)}`;
    expect([(await rival).error, error?.code ?? "SUPERSEDED"], place).toEqual([undefined, "SUPERSEDED"]);
    expect([await lines(site, "s3://out/log"), await lines(site, "s3://out/all")], place).toEqual([
      ["0", "1", "2", "3"],
      ["0", "1"],
    ]);
    expect((await site.runs.read("run")).status, place).toBe("succeeded");
  }
});

test("an append is known as done after more commits than a manifest remembers", async () => {
  const site = new Site();
  const body = (fw) => append(fw.parallelize(["once"], 1));
  const { steps } = await new Site().drive(body);
  await site.drive(body, { killAt: steps.findIndex(([, url]) => String(url).endsWith("_SUCCESS")) });
  await site.look(async (fw) => {
    for (let n = 0; n < 101; n++) await append(fw.parallelize([n], 1));
  });
  expect((await site.drive(body)).error).toBeUndefined();
  expect((await lines(site, "s3://out/log")).filter((line) => line === "once")).toEqual(["once"]);
});

describe("cancelling", () => {
  const instant = {
    now: Date.now,
    after: (_, call) => (setImmediate(call), () => 0),
    meanwhile: () => () => 0,
  };
  const body = async (fw) => {
    await append(fw.parallelize(["first"]));
    await append(fw.range(0, 4, 2).repartition(2));
  };

  test("at any step leaves each write whole or absent, and a resumed run adds the rest", async () => {
    const { steps } = await new Site().drive(body);
    for (let cancelAt = 1; cancelAt < steps.length; cancelAt++) {
      const [site, stop] = [new Site(), new AbortController()];
      let count = 0;
      const first = await site.drive(body, {
        signal: stop.signal,
        before: () => count++ === cancelAt && stop.abort(),
      });
      const place = `cancelled at ${String(steps[cancelAt]).slice(0, 80)}`;
      expect((await site.runs.read("run")).status, place).toBe(first.error ? "cancelled" : "succeeded");
      expect([await scratchOf(site), site.store.staged.size], place).toEqual([[], 0]);
      expect((await site.resume(body)).error, place).toBeUndefined();
      expect(await lines(site, "s3://out/log"), place).toEqual(["0", "1", "2", "3", "first"]);
    }
  });

  test("a killed run at any step, and resuming it, overwrites its input once and leaves no spare file", async () => {
    const job = (fw) =>
      fw
        .textFile("s3://d/n", 2)
        .map((n) => Number(n) + 1)
        .saveAsTextFile("s3://d/n", { mode: "overwrite" });
    for (let killAt = 2, isDead = true; isDead; killAt++) {
      const site = new Site();
      await site.look((fw) => fw.range(0, 4, 2).saveAsTextFile("s3://d/n"));
      ({ isDead } = await site.drive(job, { killAt }));
      await cancelRun(site.runs, "run", instant);
      expect((await site.resume(job)).error, `step ${killAt}`).toBeUndefined();
      expect(
        [await lines(site, "s3://d/n"), (await site.names("s3://d/n")).length],
        `step ${killAt}`,
      ).toEqual([["1", "2", "3", "4"], 4]);
    }
  });

  test.each(["before", "after"])(
    "a run whose commit gets through %s that of its resumed twin adds each row once",
    async (when) => {
      const site = new Site();
      const job = (fw) => append(fw.range(0, 4, 2));
      const isSwitch = (step, url) => step === "put" && url.endsWith("_fanwise.json");
      let [second, letGo] = [];
      async function holdUp() {
        await cancelRun(site.runs, "run", instant);
        const before = async (...call) => when === "before" && isSwitch(...call) && (letGo(), await first);
        second = site.resume(job, { before });
        await Promise.race([second, new Promise((resolve) => (letGo = resolve))]);
      }
      const first = site.drive(job, { before: (...call) => !second && isSwitch(...call) && holdUp() });
      await first;
      expect((await second).error).toBeUndefined();
      expect([await lines(site, "s3://out/log"), (await site.names("s3://out/log")).length]).toEqual([
        ["0", "1", "2", "3"],
        4,
      ]);
    },
  );

  test("a run whose driver is dead removes its scratch and its staged files", async () => {
    const site = new Site();
    const { steps } = await new Site().drive(body);
    await site.drive(body, { killAt: steps.findLastIndex(([step]) => step === "invoke") + 1 });
    expect([(await scratchOf(site)).length > 0, site.store.staged.size > 0]).toEqual([true, true]);
    expect((await cancelRun(site.runs, "run", instant)).status).toBe("cancelled");
    expect([await scratchOf(site), site.store.staged.size]).toEqual([[], 0]);
    await site.resume(body);
    expect(await lines(site, "s3://out/log")).toEqual(["0", "1", "2", "3", "first"]);
  });
});

test.each([
  ["damaged", (site, url) => site.put(url, "junk"), "CORRUPT_DATA"],
  ["missing", (site, url) => site.store.delete([url]), "CORRUPT_DATA"],
  ["of a later release", (site, url) => site.store.put(url, gzipSync('{"version":99}')), "NEWER_FORMAT"],
])("a segment that is %s stops a resume before any task", async (_, spoil, code) => {
  const site = new Site();
  const body = async (fw) => [await append(fw.range(0, 2)), await fw.range(0, 2).sum()];
  await killAtTask(site, body, "sum");
  const url = `${site.runs.urlOf("run", "journal")}/00000001.jsonl.gz`;
  await spoil(site, url);
  const { error, invoked } = await site.drive(body);
  expect([error.code, error.message.includes(url), invoked]).toEqual([code, true, 0]);
});
