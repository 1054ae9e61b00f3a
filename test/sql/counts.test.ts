/** How many tasks a query gets where the estimates mislead. */
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { lastStages, lastTasks, open } from "../api/support.ts";
import { answerOf, expectSameAnswer, openDuckDB } from "../support/duckdb.ts";

const folder = mkdtempSync(join(tmpdir(), "fanwise-counts-"));
let duckdb;
beforeAll(async () => {
  duckdb = await openDuckDB();
  await duckdb.run(`CREATE TABLE t AS SELECT i AS id, i % 500 AS k, (i * 7919) % 8000 AS v FROM range(8000) t(i);
    COPY t TO '${folder}/t.csv.gz'; COPY t TO '${folder}/t.parquet'`);
});
afterAll(() => {
  duckdb.close();
  rmSync(folder, { recursive: true, force: true });
});

/** A reducer is then worth 8,000 bytes. */
const openSmall = (options = {}) =>
  open({ adaptive: true, concurrency: 8, tuning: { pieceBytesMin: 1000 }, ...options });

async function widthsOf(fw, sql, sortedBy = []) {
  expectSameAnswer(await answerOf(fw.sql(sql)), await duckdb.answer(sql), { sortedBy });
  return lastStages(fw).map(({ partitions }) => partitions);
}

const WINDOW = (from) => `SELECT id, sum(v) OVER (PARTITION BY k ORDER BY id) AS run FROM ${from}`;
const LISTS = "(SELECT i, unnest(range(i * 200, i * 200 + 200)) AS id FROM range(40) t(i))";

test.for(["t.csv.gz", "t.parquet"])("what follows the one task that reads %s is spread", async (file) => {
  const fw = await openSmall({ broadcast: false });
  const from = `'${folder}/${file}'`;
  expect(await widthsOf(fw, WINDOW(from))).toEqual([1, 8]);
  expect(await widthsOf(fw, `SELECT k, median(v) AS m FROM ${from} GROUP BY k`)).toEqual([1, 8]);
  expect((await widthsOf(fw, `SELECT a.id, b.k FROM ${from} a JOIN ${from} b ON a.v = b.id`)).at(-1)).toBe(8);
  expect((await widthsOf(fw, `FROM ${from} ORDER BY v`, ["v"])).at(-1)).toBe(8);
});

test("it stays in that task if it is small, with adapting off, or if the user gave that count", async () => {
  const sql = WINDOW(`'${folder}/t.parquet'`);
  for (const options of [{ tuning: {} }, { adaptive: false }, { partitions: 1 }])
    expect(await widthsOf(await openSmall(options), sql)).toEqual([1]);
  const fw = await openSmall();
  await fw.read.parquet(`${folder}/t.parquet`).coalesce(1).orderBy("v").collect();
  expect(lastTasks(fw)).toEqual([1]);
});

test("an unnest that makes much of little is spread from its start, and keeps its order", async () => {
  const fw = await openSmall();
  expect(await widthsOf(fw, `FROM ${LISTS}`, ["id"])).toEqual([1, 8]);
  expect(await widthsOf(fw, "SELECT unnest([1, 2]) AS n FROM range(3)")).toEqual([1]);
});

test("so is a join with no keys", async () => {
  const fw = await openSmall();
  expect(await widthsOf(fw, "SELECT a, b FROM range(100) s(a), range(80) t(b)")).toEqual([8]);
});

test("rows that got too few reducers are shuffled again", async () => {
  const fw = await openSmall();
  const side = "(SELECT i % 2 AS k, i FROM range(140) t(i))";
  fw.sql(`FROM ${side}`).repartition(2).createOrReplaceTempView("side");
  const sql = (from) =>
    `SELECT sum(b.i) OVER (PARTITION BY a.i ORDER BY b.i) AS run FROM ${from} a JOIN ${from} b USING (k)`;
  expectSameAnswer(await answerOf(fw.sql(sql("side"))), await duckdb.answer(sql(side)));
  expect(lastStages(fw).at(-1).partitions).toBe(8);
});

test("a sort has ranges for the rows that its sample counts", async () => {
  const fw = await openSmall();
  const thoughtFew = "SELECT i FROM range(8000) t(i) WHERE i % 2 < 5 AND i % 3 < 5 ORDER BY i DESC";
  expect((await widthsOf(fw, thoughtFew, ["i"])).at(-1)).toBe(8);
  expect(
    (await widthsOf(fw, "SELECT i FROM range(80000) t(i) WHERE i % 4000 < 1 ORDER BY i", ["i"])).at(-1),
  ).toBe(1);
});

test("a prime count of reducers is merged too, and equal keys stay together", async () => {
  const fw = await openSmall({ concurrency: 7 });
  const some = "(SELECT i AS id, i % 50 AS k, i AS v FROM range(80000) t(i) WHERE i % 100 < 1 OR i < 200)";
  const sql = `SELECT k, max(run) AS most FROM (SELECT k, sum(v) OVER (PARTITION BY k ORDER BY id) AS run FROM ${some}) GROUP BY k`;
  expect(await widthsOf(fw, sql)).toEqual([7, 2]);
});

test("counts that the user gave hold, however small or large the rows", async () => {
  const fw = await openSmall();
  const table = fw.read.parquet(`${folder}/t.parquet`);
  for (const count of [2, 13]) {
    await table.repartition(count, "k").groupBy("k").count().collect();
    expect(lastTasks(fw).at(-1)).toBe(count);
  }
  expect(
    await widthsOf(await openSmall({ partitions: 5 }), WINDOW(`(FROM '${folder}/t.parquet' WHERE id < 9)`)),
  ).toEqual([5, 5]);
});

test.for(["parquet", "csv", "json"])("small %s files share a task", async (format) => {
  mkdirSync(join(folder, format));
  for (let file = 0; file < 40; file++)
    await duckdb.run(`COPY (FROM t WHERE k = ${file}) TO '${folder}/${format}/${file}.${format}'`);
  const fw = await openSmall({ tuning: {} });
  expect(await fw.read[format](join(folder, format)).collect()).toHaveLength(40 * 16);
  expect(lastTasks(fw).at(-1)).toBeLessThanOrEqual(8);
});
