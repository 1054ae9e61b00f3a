/** A query's tasks hand back the rest of their input, and its answer stays the same. */
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { InProcessBackend } from "../../driver/backends/in-process.ts";
import { lastStages, lastTasks, open, range } from "../api/support.ts";
import { answerOf, expectSameAnswer, openDuckDB } from "../support/duckdb.ts";

const folder = mkdtempSync(join(tmpdir(), "fanwise-hand-back-"));
const ROWS = 9000;
let duckdb;
beforeAll(async () => {
  duckdb = await openDuckDB();
  await duckdb.run(`CREATE TABLE t AS SELECT i, i % 7 AS k, i // 2048 % 2 AS odd FROM range(${ROWS}) t(i);
    COPY t TO '${folder}/t.parquet' (ROW_GROUP_SIZE 2048)`);
  for (const format of ["csv", "json"]) {
    mkdirSync(join(folder, format));
    for (const at of range(9))
      await duckdb.run(`COPY (FROM t WHERE i // 1000 = ${at}) TO '${folder}/${format}/${at}.${format}'`);
  }
});
afterAll(() => {
  duckdb.close();
  rmSync(folder, { recursive: true, force: true });
});

async function openForced({ handBackAfterRecords = 2500, ...options } = {}) {
  const fw = await open({
    adaptive: true,
    concurrency: 2,
    partitions: 2,
    tuning: { handBackAfterRecords },
    ...options,
  });
  fw.read.parquet(join(folder, "t.parquet")).createOrReplaceTempView("t");
  return fw;
}

const isCut = (fw, at = 0) => lastStages(fw).at(at).tasks.length > lastStages(fw).at(at).partitions;

test.for([
  ["FROM t WHERE k > 1", "i"],
  // The row groups that are read are not neighbours.
  ["FROM t WHERE odd = 0", "i"],
  [`SELECT i * 2 AS n FROM range(${ROWS}) t(i)`, "n"],
  ["SELECT k, avg(i) AS mean, count(DISTINCT i // 50) AS n FROM t GROUP BY k"],
  ["SELECT i, name FROM t LEFT JOIN (VALUES (1, 'one'), (9, 'nine')) v(k, name) USING (k)"],
  ["FROM t ORDER BY k DESC, i LIMIT 5", "i"],
  ["SELECT i, row_number() OVER () AS n FROM t", "i"],
  ["SELECT i FROM t OFFSET 5000", "i"],
])("%s", async ([sql, ...sortedBy]) => {
  const fw = await openForced({ handBackAfterRecords: sql.includes("odd") ? 1500 : 2500 });
  expectSameAnswer(await answerOf(fw.sql(sql)), await duckdb.answer(sql), { sortedBy });
  expect(isCut(fw)).toBe(true);
});

test.for([
  "SELECT k, count(DISTINCT i) AS n FROM placed GROUP BY k",
  "SELECT count(DISTINCT k) AS n FROM placed",
  "SELECT md5(string_agg(i, ',' ORDER BY i DESC)) AS digest FROM placed",
  "SELECT i, sum(i) OVER (PARTITION BY k) AS n FROM placed",
  "FROM placed FULL JOIN (SELECT DISTINCT k + 3 AS k FROM placed) USING (k)",
])("what needs equal keys together is not cut: %s", async (sql) => {
  const fw = await openForced();
  fw.table("t").repartition(2, "k").createOrReplaceTempView("placed");
  expectSameAnswer(await answerOf(fw.sql(sql)), await duckdb.answer(sql.replaceAll("placed", "t")));
});

test.for(["csv", "json"])("a scan of %s stops between files", async (format) => {
  const fw = await openForced({ handBackAfterRecords: 2 });
  const frame = fw.read[format](join(folder, format));
  expectSameAnswer(await answerOf(frame), await duckdb.answer("FROM t"), { sortedBy: ["i"] });
  expect(isCut(fw, -1)).toBe(true);
});

test("callbacks before toDF and after toDataset hand back, and count each record once", async () => {
  const fw = await openForced();
  const seen = fw.accumulator("seen");
  const counted = (row) => (seen.add(1), row);
  const before = fw.range(0, ROWS, 2).map((i) => counted({ i }));
  expect(await before.toDF("i BIGINT").selectExpr("sum(i) AS n").collect()).toEqual([
    { n: (ROWS * (ROWS - 1)) / 2 },
  ]);
  expect([seen.value, isCut(fw)]).toEqual([ROWS, true]);
  const after = fw.table("t").filter("k > 0").toDataset().map(counted);
  const wanted = range(ROWS).filter((i) => i % 7 > 0);
  expect((await after.collect()).map(({ i }) => i)).toEqual(wanted);
  expect([seen.value, isCut(fw)]).toEqual([ROWS + wanted.length, true]);
});

test("persisted and saved pieces keep their order, and a count or buckets still give a file each", async () => {
  const fw = await openForced();
  const table = fw.table("t");
  const expected = await duckdb.answer("FROM t");
  const kept = table.persist();
  expectSameAnswer(await answerOf(kept), expected, { sortedBy: ["i"] });
  const filesOf = async (name, writer) => {
    await writer.parquet(join(folder, name));
    return readdirSync(join(folder, name)).filter((file) => file.endsWith(".parquet")).length;
  };
  expect(await filesOf("free", kept.write)).toBeGreaterThan(2);
  expectSameAnswer(await answerOf(fw.read.parquet(join(folder, "free"))), expected, { sortedBy: ["i"] });
  expect(await filesOf("one", table.coalesce(1).write)).toBe(1);
  expect(await filesOf("two", table.repartition(2).write)).toBe(2);
  await table.write.bucketBy(2, "k").saveAsTable("buckets");
  expect(lastTasks(fw).at(-1)).toBe(2);
});

test("a query that is slow for its rows is given up, and idle slots share it", async () => {
  const fw = await openForced({ partitions: 8, concurrency: 8, tuning: { pieceMsMin: 4 } });
  const work = "sum(length(sha256(repeat(i::VARCHAR, CASE WHEN i < 1000 THEN 20000 ELSE 1 END)))) AS n";
  expect(await fw.sql(`SELECT ${work} FROM range(8000) t(i)`).collect()).toEqual([{ n: 64 * 8000 }]);
  const { tasks } = lastStages(fw)[0];
  expect(tasks.filter(({ partition }) => partition === 0).length).toBeGreaterThan(2);
  const accepted = tasks.filter(({ status }) => status === "succeeded");
  expect(accepted.reduce((sum, { input }) => sum + input.records, 0)).toBe(8000);
});

test("a query that DuckDB has no memory for moves to the next size", async () => {
  Object.assign(InProcessBackend.prototype, { nextSize: (memoryMb) => (memoryMb < 1024 ? 1024 : undefined) });
  onTestFinished(() => void delete InProcessBackend.prototype["nextSize"]);
  const fw = await open({ adaptive: true, memory: 256, partitions: 1 });
  expect(await fw.sql("SELECT len(list(i)) AS n FROM range(8000000) t(i)").collect()).toEqual([
    { n: 8_000_000 },
  ]);
  expect(lastStages(fw)[0].tasks.map(({ status }) => status)).toEqual(["failed", "succeeded"]);
});
