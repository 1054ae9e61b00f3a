/** Joins with a heavy partition give DuckDB's answer, and share that partition out. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { broadcast } from "fanwise";
import { afterAll, beforeAll, expect, test } from "vitest";
import { measureSkewedJoin, VARIANTS } from "../../bench/skew/sql-join.ts";
import { FanwiseError } from "../../core/errors.ts";
import { lastStages, open, storeWith } from "../api/support.ts";
import { answerOf, expectSameAnswer, openDuckDB } from "../support/duckdb.ts";

const folder = mkdtempSync(join(tmpdir(), "fanwise-skew-"));
const ROWS = 4000;
/** Each has keys that the others lack, and nulls. */
const KEYS = {
  hot: [ROWS, "CASE WHEN i % 10 > 0 THEN 7 ELSE nullif(i // 10, 3) END"],
  other: [ROWS, "CASE WHEN i % 10 > 0 THEN -7 WHEN i < 100 THEN 7 ELSE nullif(i // 10 + 50, 99) END"],
  nulls: [ROWS, "CASE WHEN i % 10 = 0 THEN i // 10 END"],
  even: [400, "CASE WHEN i < 3 THEN 7 ELSE nullif(i + 200, 300) END"],
};

let duckdb;
beforeAll(async () => {
  duckdb = await openDuckDB();
  for (const [name, [rows, key]] of Object.entries(KEYS)) {
    await duckdb.run(`CREATE TABLE ${name} AS SELECT ${key} AS k, i * ${ROWS / rows} AS v FROM range(${rows}) t(i);
      COPY ${name} TO '${folder}/${name}.parquet'`);
  }
});
afterAll(() => {
  duckdb.close();
  rmSync(folder, { recursive: true, force: true });
});

async function openTables(options = {}) {
  const tuning = { pieceBytesMin: 4096 };
  const fw = await open({
    adaptive: true,
    broadcast: false,
    concurrency: 4,
    partitions: 4,
    tuning,
    ...options,
  });
  for (const name of Object.keys(KEYS))
    fw.read.parquet(join(folder, `${name}.parquet`)).createOrReplaceTempView(name);
  return fw;
}

const isSplit = (fw) =>
  lastStages(fw).some(({ operators }) => operators.some((name) => /^split /.test(name)));
const mostRead = (fw) =>
  Math.max(
    ...lastStages(fw).flatMap(({ tasks }) =>
      tasks.map((task) => task.shuffleRead.records + task.input.records),
    ),
  );

async function expectShared(fw, frame, sql) {
  expectSameAnswer(await answerOf(frame), await duckdb.answer(sql));
  expect(isSplit(fw)).toBe(true);
  expect(mostRead(fw)).toBeLessThan(0.7 * ROWS);
}

const on = (left, how, right, more = "") =>
  `SELECT a.k, a.v, b.k AS bk, b.v AS bv FROM ${left} a ${how} JOIN ${right} b ON a.k = b.k${more}`;

test.for([
  on("hot", "", "even"),
  on("hot", "LEFT", "even"),
  on("even", "LEFT", "hot"),
  on("hot", "RIGHT", "even"),
  on("hot", "FULL", "even"),
  on("nulls", "LEFT", "even"),
  on("even", "FULL", "nulls"),
  on("even", "LEFT", "hot", " AND b.v < a.v"),
  on("hot", "FULL", "even", " AND b.v > a.v"),
  on("even", "LEFT", "hot", " AND a.v > 10"),
  on("hot", "ASOF LEFT", "even", " AND a.v > b.v"),
  on("even", "ASOF LEFT", "hot", " AND a.v > b.v"),
  on("even", "ASOF", "hot", " AND a.v <= b.v"),
  on("hot", "", "other"),
  on("hot", "FULL", "other"),
  on("nulls", "FULL", "nulls"),
  "SELECT a.v, b.v AS bv FROM even a LEFT JOIN nulls b ON a.k IS NOT DISTINCT FROM b.k",
  "FROM hot SEMI JOIN even USING (k)",
  "FROM even SEMI JOIN hot USING (k)",
  "FROM hot ANTI JOIN even USING (k)",
  "FROM nulls a ANTI JOIN nulls b ON a.k = b.k + 100",
  "SELECT v, k IN (SELECT k FROM even) AS found FROM hot",
  "SELECT v, k IN (SELECT k FROM hot) AS found FROM even",
  "SELECT v, k NOT IN (SELECT k FROM nulls) AS lost FROM even",
])("%s", async (sql) => {
  const fw = await openTables(/nulls a .* nulls b/.test(sql) ? { concurrency: 8 } : {});
  await expectShared(fw, fw.sql(sql), sql);
});

test.for(["repartitioned", "bucketed", "persisted"])(
  "a heavy side that is already %s is split",
  async (how) => {
    const fw = await openTables();
    let placed = fw.table("hot").repartition(4, "k");
    if (how === "persisted") await (placed = placed.persist()).count();
    if (how === "bucketed") {
      await fw.table("hot").write.bucketBy(4, "k").saveAsTable("buckets");
      placed = fw.table("buckets");
    }
    placed.filter("v <> 11").createOrReplaceTempView("placed");
    for (const kind of ["LEFT", "FULL"]) {
      const frame = fw.sql(on("placed", kind, "even"));
      expectSameAnswer(
        await answerOf(frame),
        await duckdb.answer(on("(FROM hot WHERE v <> 11)", kind, "even")),
      );
      expect(isSplit(fw)).toBe(true);
      const { tasks } = lastStages(fw).at(-1);
      expect(Math.max(...tasks.map(({ recordsOut }) => recordsOut))).toBeLessThan(0.5 * 3 * ROWS);
    }
  },
);

test("rows that are joined with themselves are cut on one side at a time", async () => {
  const fw = await openTables();
  fw.table("nulls").repartition(4, "k").createOrReplaceTempView("placed");
  const sql = (table) => `WITH twice AS MATERIALIZED (FROM ${table}) ${on("twice", "FULL", "twice")}`;
  expectSameAnswer(await answerOf(fw.sql(sql("placed"))), await duckdb.answer(sql("nulls")));
});

test.for([
  on("hot", "LEFT", "even"),
  on("even", "LEFT", "hot"),
  "SELECT a.v, b.v AS bv FROM hot a JOIN hot b ON a.k = b.k AND (a.v + b.v) % 3999 = 0",
])("pieces can be coalesced to any count: %s", async (sql) => {
  const fw = await openTables();
  const expected = await duckdb.answer(sql);
  for (const count of [3, 2, 1]) {
    expectSameAnswer(await answerOf(fw.sql(sql).coalesce(count)), expected);
    if (count === 3) expect([isSplit(fw), lastStages(fw).at(-1).partitions]).toEqual([true, 3]);
  }
});

test("after a split, rows no longer count as placed", async () => {
  const fw = await openTables();
  const sql = "SELECT k, count(*) AS n, median(a.v) AS middle FROM hot a JOIN even b USING (k) GROUP BY k";
  expectSameAnswer(await answerOf(fw.sql(sql)), await duckdb.answer(sql));
  const joined = fw.table("hot").repartition(4, "k").join(fw.table("even").select("k"), "k");
  await joined.write.bucketBy(4, "k").saveAsTable("joined");
  expect(isSplit(fw)).toBe(true);
  expect(await fw.sql("SELECT count(*) AS n FROM joined WHERE k = 7 GROUP BY k").collect()).toEqual([
    { n: 3 * (0.9 * ROWS + 1) },
  ]);
});

test("a side that draws random numbers gives every piece the same rows", async () => {
  const fw = await openTables();
  fw.table("even").repartition(4, "k").selectExpr("k", "random() AS drawn").createOrReplaceTempView("draws");
  const sql = "SELECT count(DISTINCT drawn) AS n FROM hot JOIN draws USING (k) WHERE k = 7 OR v < 0";
  expect(await fw.sql(sql).collect()).toEqual([{ n: 3 }]);
  expect(isSplit(fw)).toBe(true);
});

test.for([4, 18])("a split join is right if read number %i finds its object gone", async (lost) => {
  let reads = 0;
  const wrapStore = storeWith({
    async *read(store, url, ...rest) {
      if (url.includes("/shuffle/") && ++reads === lost) throw new FanwiseError("OBJECT_NOT_FOUND", url);
      yield* store.read(url, ...rest);
    },
  });
  const fw = await openTables({ wrapStore, tuning: { pieceBytesMin: 4096, handBackAfterRecords: 800 } });
  const sql = on("even", "FULL", "hot");
  expectSameAnswer(await answerOf(fw.sql(sql)), await duckdb.answer(sql));
  expect(
    lastStages(fw).flatMap(({ tasks }) => tasks.filter(({ status }) => status === "failed")),
  ).toHaveLength(1);
});

test("what cannot be split is right, and the report says so", async () => {
  const fw = await openTables();
  const sql = "FROM even a ANTI JOIN hot b ON a.k = b.k AND b.v < a.v";
  expectSameAnswer(await answerOf(fw.sql(sql)), await duckdb.answer(sql));
  expect(isSplit(fw)).toBe(false);
  expect(fw.report().findings).toContainEqual(
    expect.objectContaining({ kind: "skew", message: expect.stringContaining("keeps from being split") }),
  );
});

test("nothing is split with adapting off, or where the keys are even", async () => {
  for (const [options, table] of [
    [{ adaptive: false }, "hot"],
    [{ tuning: { pieceBytesMin: 64 } }, "even"],
  ]) {
    const fw = await openTables(options);
    await fw.sql(on(table, "", "even")).collect();
    expect(lastStages(fw).at(-1).tasks).toHaveLength(4);
  }
});

test("with broadcast off, a hint and a join with no keys still broadcast", async () => {
  const fw = await openTables();
  const [hot, even] = [fw.table("hot"), fw.table("even")];
  expect(await hot.join(even, "k").explain()).not.toContain("broadcast");
  expect(await hot.join(broadcast(even), "k").explain()).toContain("broadcast join");
  expect(await fw.sql("FROM hot a JOIN even b ON a.k < b.k").explain()).toContain("broadcast join");
});

test.for(Object.keys(VARIANTS))("no task of the join reads two fifths of the rows (%s)", async (variant) => {
  const tuning = { pieceBytesMin: 5000 };
  const { isRight, share } = await measureSkewedJoin(variant, 60_000, (options) =>
    open({ adaptive: true, ...options, tuning }),
  );
  expect(isRight).toBe(true);
  expect(share).toBeLessThan(0.4);
});
