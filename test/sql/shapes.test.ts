import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "fanwise/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { answerOf, expectSameAnswer, openDuckDB } from "../support/duckdb.ts";
import { createTables, TABLES, writeTables } from "./random-tables.ts";
import { IN_ONE_TASK, SPREAD } from "./shapes.ts";

const folder = mkdtempSync(join(tmpdir(), "fanwise-shapes-"));
let duckdb;
let connections;
beforeAll(async () => {
  duckdb = await openDuckDB();
  await createTables(duckdb);
  await writeTables(duckdb, folder);
  // The order of rows is then that of the files, for both.
  for (const { name } of TABLES)
    await duckdb.run(`CREATE OR REPLACE TABLE ${name} AS FROM '${join(folder, name)}/*.parquet'`);
  connections = await Promise.all(
    [{ partitions: 3, adaptive: false }, { partitions: 2 }].map((options) => connect(options)),
  );
  for (const fw of connections)
    for (const { name } of TABLES) fw.read.parquet(join(folder, name)).createOrReplaceTempView(name);
});
afterAll(async () => {
  for (const fw of connections) await fw.close();
  duckdb.close();
  rmSync(folder, { recursive: true, force: true });
});

const plannersOf = (fw) => fw.report().findings.filter(({ done }) => done === undefined);

/** Gives the findings that the planner added. */
async function expectDuckDBsAnswer(fw, sql) {
  const expected = await duckdb.answer(sql);
  const sortedBy = expected.columns.map(({ name }) => name).filter((name) => /^o\d$/.test(name));
  const before = plannersOf(fw).length;
  expectSameAnswer(await answerOf(fw.sql(sql)), expected, { sortedBy, message: sql });
  return plannersOf(fw).slice(before);
}

describe.for(Object.entries(SPREAD))("%s", ([, queries]) => {
  test.for(queries)("%s", async (sql) => {
    for (const fw of connections) expect(await expectDuckDBsAnswer(fw, sql)).toEqual([]);
  });
});

test.for(Object.entries(IN_ONE_TASK))("runs in one task, and says so: %s", async ([words, sql]) => {
  const [fw] = connections;
  expect(await expectDuckDBsAnswer(fw, sql)).toMatchObject([
    {
      kind: "single-task",
      stage: expect.any(Number),
      message: expect.stringContaining(words),
      site: expect.stringMatching(/shapes\.test\.ts:/),
    },
  ]);
  expect(await fw.sql(sql).explain()).toContain("in one task");
});

test("a scalar subquery that gives two rows is an error, as in DuckDB", async () => {
  for (const inner of ["SELECT v FROM filled", "SELECT v FROM skewed z WHERE z.k = m.k"]) {
    const sql = `SELECT (${inner}) FROM mixed m`;
    await expect(duckdb.answer(sql)).rejects.toThrow("More than one row");
    await expect(connections[0].sql(sql).collect()).rejects.toThrow("More than one row");
  }
});
