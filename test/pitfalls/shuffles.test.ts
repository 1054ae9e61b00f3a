// Faults that users of other engines have met in shuffles and joins, each with some of its kind.
import { rmSync } from "node:fs";
import { taskContext } from "fanwise";
import { describe, expect, test } from "vitest";
import { add, ascending, lastStages, lastTasks, open, range, storeWith } from "../api/support.ts";
import { project } from "../support/cli.ts";

const SHUFFLED = { partitions: 7, broadcast: false };
const valuesOf = async (frame) => (await frame.collect()).map(Object.values);
const column = (values, type) => `SELECT k::${type} AS k FROM (VALUES ${values.map((k) => `(${k})`)}) t(k)`;

describe("keys of different types", () => {
  const NUMBERS = [-1, 1, 2];
  const DAYS = ["'1969-12-31'", "'2024-01-01'", "'2024-01-02'"];

  test.each([
    ["INTEGER", "BIGINT", NUMBERS],
    ["INTEGER", "DOUBLE", NUMBERS],
    ["INTEGER", "DECIMAL(9,2)", NUMBERS],
    ["DECIMAL(4,1)", "DECIMAL(30,10)", NUMBERS],
    ["DATE", "TIMESTAMPTZ", DAYS],
    ["FLOAT[]", "DOUBLE[]", ["[-1]", "[1, 2]", "[]"]],
  ])("%s meets %s in 7 partitions", async (left, right, values) => {
    const fw = await open(SHUFFLED);
    // Each side is already placed by its own type, which must not pass for the placement of the join.
    for (const [name, type] of Object.entries({ l: left, r: right }))
      fw.sql(column(values, type)).repartition(7, "k").createOrReplaceTempView(name);
    expect(await fw.sql("FROM l JOIN r ON l.k = r.k").collect()).toHaveLength(3);
    expect(lastStages(fw).at(-1).partitions).toBe(7);
  });

  test("in a dataset, a number meets its bigint and not its text", async () => {
    const fw = await open(SHUFFLED);
    const keyed = (keys) => fw.parallelize(keys, 3).keyBy((key) => key);
    const joined = keyed([-1, 1, 2, 2 ** 53]).join(keyed([-1n, 1n, 2n, "2", 2n ** 53n + 1n]));
    expect((await joined.values().collect()).sort()).toEqual(NUMBERS.map((n) => [n, BigInt(n)]));
  });
});

describe.each([true, false])("NOT IN, with broadcast %s", (broadcast) => {
  /** One file for each row. */
  async function absent(left, right, condition = "k NOT IN (SELECT k FROM r)") {
    const fw = await open({ adaptive: broadcast, broadcast, partitions: 3 });
    for (const [name, keys] of Object.entries({ l: left, r: right })) {
      const files = Object.fromEntries(keys.map((k, at) => [`${at}.json`, JSON.stringify({ k })]));
      fw.read.json(project(files)).createOrReplaceTempView(name);
    }
    return (await valuesOf(fw.sql(`FROM l WHERE ${condition}`))).flat().sort();
  }

  test("keeps no row if the list has a null", async () => {
    expect(await absent([1, 2, 3], [1, null])).toEqual([]);
  });

  test("gives each other row once", async () => {
    expect(await absent([1, 2, 3], [1, 9])).toEqual([2, 3]);
  });

  test("keeps a null only if the list is empty", async () => {
    expect(await absent([2, null], [1, 9])).toEqual([2]);
    expect(await absent([2, null], [1, 9], "k NOT IN (SELECT k FROM r WHERE k = 5)")).toEqual([2, null]);
  });
});

describe("zeros and NaNs of either sign, one in each task", () => {
  const BITS = [0n, 0x8000000000000000n, 0x7ff8000000000000n, 0xfff8000000000000n];

  test("are two keys of a dataset", async () => {
    const fw = await open(SHUFFLED);
    const pairs = fw
      .parallelize(BITS, 4)
      .map((bits) => [new Float64Array(BigUint64Array.of(bits).buffer)[0], 1]);
    for (const keyed of [pairs, pairs.map(([k, one]) => [{ k: [k] }, one])]) {
      expect(await keyed.reduceByKey(add).values().collect()).toEqual([2, 2]);
      expect(await keyed.join(keyed).count()).toBe(8);
    }
  });

  test.each(["k", "{a: [k::FLOAT]}"])("are two keys in SQL, as %s", async (key) => {
    const fw = await open(SHUFFLED);
    // Only text brings a NaN's sign to DuckDB for sure.
    const texts = fw.parallelize(["0.0", "-0.0", "nan", "-nan"], 4).map((text) => ({ text }));
    texts.toDF("text VARCHAR").selectExpr("text::DOUBLE AS k").createOrReplaceTempView("doubles");
    fw.sql(`SELECT ${key} AS k FROM doubles`).createOrReplaceTempView("t");
    expect(await valuesOf(fw.sql("SELECT count(*) FROM t GROUP BY k"))).toEqual([[2], [2]]);
    expect(await fw.sql("FROM t a JOIN t b ON a.k = b.k").count()).toBe(8);
  });

  test("and a zero that is only carried keeps its sign", async () => {
    const fw = await open(SHUFFLED);
    const zeros = fw.sql(column(["'0.0'", "'-0.0'", "'0.0'", "'-0.0'"], "DOUBLE"));
    const rows = await valuesOf(zeros.repartition(2).selectExpr("1 / k"));
    expect(ascending(rows.flat())).toEqual([-Infinity, -Infinity, Infinity, Infinity]);
  });
});

describe("a round robin that loses a map output after one reducer has ended, and runs again in reverse", () => {
  function openLosing(stage) {
    let reads = 0;
    const read = (store, url, span) => {
      if (url.includes(`/stage=${stage}/partition=0/`) && ++reads === 2) rmSync(url);
      return store.read(url, span);
    };
    return open({ concurrency: 1, wrapStore: storeWith({ read }) });
  }
  const backwardsOnRerun = (records) => (taskContext().attempt === 0 ? records : [...records].reverse());

  test("deals each record once", async () => {
    const fw = await openLosing(1);
    const dealt = fw.range(0, 100, 1).repartition(4).mapPartitions(backwardsOnRerun).repartition(4);
    const all = await dealt.collect();
    expect([ascending(all), all.reduce(add)]).toEqual([range(100), 4950]);
    // The reducer that had ended runs again too.
    expect(lastTasks(fw)).toEqual([1, 4 + 1, 2 + 4]);
  });

  test("and each row of a DataFrame", async () => {
    const fw = await openLosing(0);
    const rows = fw
      .range(0, 100, 1)
      .mapPartitions(backwardsOnRerun)
      .map((k) => ({ k }));
    expect(ascending((await valuesOf(rows.toDF("k INTEGER").repartition(4))).flat())).toEqual(range(100));
    expect(lastTasks(fw)).toEqual([1 + 1, 2 + 4]);
  });
});
