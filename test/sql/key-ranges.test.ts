/** Tables that are written in order of a key are cut into ranges of it, and then need no shuffle. */
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { lastStages, open } from "../api/support.ts";
import { answerOf, expectSameAnswer, openDuckDB } from "../support/duckdb.ts";

/** Each rises with `n`. The texts cross from U+FFxx to U+1F6xx, which JavaScript sorts the other way round. */
const KEYS = {
  k: "n::INTEGER - 3000",
  big: "(18446744073709500000 + n)::UBIGINT",
  day: "DATE '1960-01-01' + n::INTEGER",
  moment: "TIMESTAMP '2024-01-01' + to_milliseconds(n * 50)",
  word: "CASE n // 2000 WHEN 0 THEN 'it''s' WHEN 1 THEN 'ｚ' ELSE '😀' END || lpad(n::VARCHAR, 5, '0')",
};
const keys = Object.entries(KEYS).map(([name, sql]) => `${sql} AS ${name}`);
const rowsOf = (n: string, count: number, order = "i") =>
  `SELECT ${keys}, i AS v FROM (SELECT i, ${n} AS n FROM range(${count}) t(i)) ORDER BY ${order}`;

/** A row group has 2,048 rows, so some keys of `items` lie in two. Each table has keys that the other lacks. */
const TABLES = {
  items: rowsOf("CASE WHEN i % 2500 = 7 AND i < 6000 THEN NULL ELSE i // 3 END", 16384),
  orders: rowsOf("CASE WHEN i > 8185 THEN NULL ELSE i + 500 END", 8192),
  stirred: rowsOf("nullif(i, 9)", 7000, "hash(i)"),
  falling: rowsOf("(8192 - i) // 3", 8192),
  nothing: rowsOf("i", 0),
};

const folder = mkdtempSync(join(tmpdir(), "fanwise-ranges-"));
let duckdb;
beforeAll(async () => {
  duckdb = await openDuckDB();
  // With more threads, its `first` over a CTE is now and then a later row.
  await duckdb.run("SET threads = 1");
  const write = (sql, path) => duckdb.run(`COPY (${sql}) TO '${folder}/${path}' (ROW_GROUP_SIZE 2048)`);
  for (const [name, sql] of Object.entries(TABLES)) {
    await duckdb.run(`CREATE TABLE ${name} AS ${sql}`);
    await write(`FROM ${name}`, `${name}.parquet`);
  }
  // Its files are enough for two tasks. Zero and its negative are one key, and so are all nulls.
  await duckdb.run(`CREATE TABLE readings AS SELECT nullif(i % 997, 5) AS k, i AS v,
    ['0', '-0', 'nan', NULL][i % 4 + 1]::DOUBLE AS x FROM range(160000) t(i)`);
  await duckdb.run(
    `COPY readings TO '${folder}/readings.parquet' (ROW_GROUP_SIZE 2048, ROW_GROUPS_PER_FILE 1)`,
  );
  // Its files are in falling order of the key. One has only nulls there, and one lacks the column.
  mkdirSync(join(folder, "mixed.parquet"));
  const parts = [2, 1, 0].map((at) => `SELECT k, v FROM orders WHERE k // 2000 = ${at}`);
  parts.push("SELECT NULL::INTEGER AS k, 1::BIGINT AS v", "SELECT 2::BIGINT AS v");
  for (const [at, sql] of parts.entries()) await write(sql, `mixed.parquet/${at}.parquet`);
  await duckdb.run(`CREATE TABLE mixed AS ${parts.join(" UNION ALL BY NAME ")}`);
});
afterAll(() => {
  duckdb.close();
  rmSync(folder, { recursive: true, force: true });
});

async function openTables(options = {}) {
  const fw = await open({ partitions: 3, adaptive: false, ...options });
  for (const name of [...Object.keys(TABLES), "mixed", "readings"])
    fw.read.parquet(join(folder, `${name}.parquet`)).createOrReplaceTempView(name);
  return fw;
}

/** Compares a digest of the rows, and gives the plan. */
async function check(rows: string, options?) {
  const sql = `SELECT count(*) AS n, bit_xor(hash(t)) AS digest FROM (${rows}) t`;
  const frame = (await openTables(options)).sql(sql);
  // Afterwards it would leave out the stages that have been computed.
  const plan = await frame.explain();
  expectSameAnswer(await answerOf(frame), await duckdb.answer(sql), { message: sql });
  return plan;
}

test("a join and an aggregate by the key run in the stage that reads both tables", async () => {
  const fw = await openTables();
  const frame = fw.sql("SELECT k, count(*) FROM items JOIN orders USING (k) GROUP BY k");
  expect(await frame.explain()).toMatchInlineSnapshot(`
    "Stage 0 (3 partitions): read parquet (in ranges of k) → read parquet (in ranges of k) → join on k → aggregate by k
      The join moves no rows: they already lie by k.
      The aggregate moves no rows: they already lie by k."
  `);
  await frame.collect();
  expect(lastStages(fw)).toHaveLength(1);
});

test.for(Object.keys(KEYS))("so they do by a key such as %s", async (key) => {
  const plan = await check(
    `SELECT ${key}, sum(a.v + b.v), count(DISTINCT a.v) FROM items a JOIN orders b USING (${key}) GROUP BY 1`,
  );
  expect(plan).not.toContain("shuffle");
});

const JOINS = (other: string) => [
  ...["LEFT", "RIGHT", "FULL"].map((how) => `SELECT a.v, b.v FROM items a ${how} JOIN ${other} b USING (k)`),
  ...["SEMI", "ANTI"].map((how) => `SELECT a.v FROM items a ${how} JOIN ${other} b USING (k)`),
  `SELECT a.v, b.v FROM items a JOIN ${other} b ON a.k IS NOT DISTINCT FROM b.k`,
  `SELECT v, k IN (SELECT k FROM ${other}) FROM items`,
  `SELECT a.v, b.v FROM items a ASOF JOIN ${other} b ON a.k = b.k AND a.v >= b.v`,
];

test.for(JOINS("orders"))("nulls and unmatched rows count once in %s", async (sql) => {
  expect(await check(sql)).not.toContain("shuffle");
});

test.for(JOINS("stirred"))("a table in no order is sent into the other's ranges for %s", async (sql) => {
  expect((await check(sql)).match(/shuffle by \w+/g)).toEqual(["shuffle by range"]);
});

test.for([
  "SELECT v, lag(v) OVER (PARTITION BY k ORDER BY v) FROM items",
  "SELECT k, median(v) FROM mixed GROUP BY k",
  "SELECT a.v, b.v FROM items a FULL JOIN mixed b ON a.k IS NOT DISTINCT FROM b.k",
  "SELECT a.v, b.v FROM items a LEFT JOIN nothing b USING (k)",
  "SELECT a.v, b.v FROM items a JOIN orders b USING (k) WHERE b.v > 99999",
  "SELECT v FROM items a WHERE EXISTS (FROM items b WHERE a.k = b.k AND b.v > a.v)",
])("ranges serve %s", async (sql) => {
  expect(await check(sql)).toContain("in ranges of k");
});

test.for([
  "SELECT k, count(*) FROM stirred GROUP BY k",
  "SELECT k + 1, count(*) FROM items GROUP BY 1",
  "SELECT k, count(*) FROM (FROM items LIMIT 9000) GROUP BY k",
])("ranges do not serve %s", async (sql) => {
  expect(await check(sql)).not.toContain("in ranges");
});

test.for([{ handBackAfterRecords: 2000 }, { skewFactor: 0, pieceBytesMin: 20_000 }])(
  "a range is cut further at any row (%o)",
  async (tuning) => {
    const sql = "SELECT a.v, b.v FROM items a LEFT JOIN orders b USING (k)";
    expect(await check(sql, { adaptive: true, concurrency: 6, tuning })).toContain("in ranges of k");
  },
);

test.for([
  "SELECT list(v) FROM (FROM x LIMIT 2)",
  "SELECT sum(n * v) FROM (SELECT v, row_number() OVER () AS n FROM x)",
  "SELECT first(v) FROM x WHERE v % 2 = 1",
  "SELECT sum(v) FROM (SELECT first(v) AS v FROM x GROUP BY v % 5)",
  "WITH y AS (FROM x WHERE v > 5) SELECT first(v) + (SELECT count(*) FROM y) FROM y",
])("a CTE keeps the order of its file for %s, whatever its other reader would gain", async (reader) => {
  const other = "SELECT max(n) FROM (SELECT count(*) AS n FROM x GROUP BY k)";
  expect(await check(`WITH x AS (FROM falling) SELECT (${reader}), (${other})`)).not.toContain("in ranges");
});

test("ranges serve a CTE whose readers see no order", async () => {
  const sql =
    "WITH x AS (FROM falling) SELECT v, n FROM x JOIN (SELECT k, count(*) AS n FROM x GROUP BY k) USING (k)";
  expect(await check(sql)).toContain("in ranges of k");
});

const SIEVING = { partitions: undefined, adaptive: true, concurrency: 2 };

test.for([
  "SELECT v, lag(v) OVER (PARTITION BY k ORDER BY v) FROM readings",
  "SELECT v, sum(v) OVER (PARTITION BY x, k) FROM readings",
  "SELECT k, median(v) FROM readings GROUP BY k",
])("each of a few tasks reads all of a table in no order, and keeps its own keys for %s", async (sql) => {
  const plan = await check(sql, SIEVING);
  expect(plan).toContain("whole in each task");
  expect(plan).not.toContain("shuffle");
});

test.for([{ concurrency: 16, tuning: { pieceBytesMin: 1000 } }, { adaptive: false }, { partitions: 2 }])(
  "that table is shuffled with %o",
  async (options) => {
    const plan = await check("SELECT v, lag(v) OVER (PARTITION BY k ORDER BY v) FROM readings", {
      ...SIEVING,
      ...options,
    });
    expect(plan).toContain("shuffle by hash");
  },
);
