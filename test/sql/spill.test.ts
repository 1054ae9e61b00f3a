/** Each operator gets more rows in one task than the task has memory for. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { fanwiseRun, jobProject, project } from "../support/cli.ts";
import { expectSameAnswer, openDuckDB } from "../support/duckdb.ts";

const MEMORY_MB = 320;
/** Of 200 bytes each. With two partitions, that is about twice what DuckDB may hold in a task. */
const ROWS = 2_000_000;

const folder = mkdtempSync(join(tmpdir(), "fanwise-spill-"));
const input = join(folder, "wide.parquet");
let duckdb;
beforeAll(async () => {
  duckdb = await openDuckDB();
  await duckdb.run(`
    COPY (SELECT i AS id, (i * 7919) % ${ROWS} AS other, rpad(((i * 104729) % ${ROWS * 0.9})::BIGINT::VARCHAR, 184, '.') AS text
          FROM range(${ROWS}) AS t(i))
    TO '${input}' (COMPRESSION zstd, COMPRESSION_LEVEL 1, ROW_GROUP_SIZE 20480);
    CREATE VIEW wide AS FROM '${input}'`);
});
afterAll(() => {
  duckdb.close();
  rmSync(folder, { recursive: true, force: true });
});

/** Saves the query's rows, and gives the FROM item by which DuckDB reads them in order. */
async function saved(sql) {
  const out = join(project(), "out");
  const cwd = jobProject(`
    fw.read.parquet(args.input).createOrReplaceTempView("wide");
    await fw.sql(args.sql).write.parquet(args.out);
    return null;`);
  const flags = ["--memory", String(MEMORY_MB), "--partitions", "2", "--no-adaptive"];
  const { code, stderr, stages, report } = await fanwiseRun(
    ["job.ts", `input=${input}`, `sql=${sql}`, `out=${out}`, ...flags],
    { cwd },
  );
  expect(code, stderr).toBe(0);
  expect(report.findings.filter(({ kind }) => kind === "single-task")).toEqual([]);

  const tasks = stages.flatMap((stage) => stage.tasks);
  // A task that ran out of memory would have been tried again, with more.
  expect(new Set(tasks.map(({ status, memoryMb }) => `${status} with ${memoryMb}`))).toEqual(
    new Set([`succeeded with ${MEMORY_MB}`]),
  );
  expect(Math.max(...tasks.map((task) => task.peakMemoryBytes))).toBeLessThan(MEMORY_MB * 2 ** 20);
  const reducers = tasks.filter((task) => task.shuffleRead.records > ROWS / 4);
  expect(Math.max(...reducers.map((task) => task.spilledBytes))).toBeGreaterThan(0);
  return `'${out}/*.parquet'`;
}

async function expectSameRows(actual, expected) {
  const digest = (from) => duckdb.answer(`SELECT count(*) AS n, sum(hash(t)) AS checksum FROM ${from} AS t`);
  expectSameAnswer(await digest(actual), await digest(`(${expected})`));
}

test("a sort spills, and stays in order", async () => {
  const out = await saved("SELECT id, text FROM wide ORDER BY text DESC, id");
  await expectSameRows(
    `(SELECT row_number() OVER (), * FROM ${out})`,
    "SELECT row_number() OVER (ORDER BY text DESC, id), id, text FROM wide",
  );
});

test("a join spills, and loses no match", async () => {
  const sql =
    "SELECT a.id, a.text[:7] || b.text[:7] AS pair FROM wide AS a JOIN wide AS b ON a.other = b.id AND a.text < b.text";
  await expectSameRows(await saved(sql), sql);
});

test("an aggregate spills, and gives each group once", async () => {
  const sql = "SELECT text, count(*) AS n, max(other) AS most FROM wide GROUP BY text";
  await expectSameRows(await saved(sql), sql);
});
