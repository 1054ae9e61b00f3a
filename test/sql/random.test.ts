/** FANWISE_TEST_QUERIES=2000 runs more seeds, and FANWISE_TEST_SEED=731 starts at that one. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "fanwise/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { answerOf, expectSameAnswer, openDuckDB } from "../support/duckdb.ts";
import { randomQuery } from "./random-queries.ts";
import { createTables, TABLES, writeTables } from "./random-tables.ts";

const FIRST = Number(process.env.FANWISE_TEST_SEED ?? 1);
const COUNT = Number(process.env.FANWISE_TEST_QUERIES ?? (process.env.FANWISE_TEST_SEED ? 1 : 50));
const SEEDS = Array.from({ length: COUNT }, (_, at) => FIRST + at);
const PARTITIONS = [2, 3, 1, 7, 4];

const folder = mkdtempSync(join(tmpdir(), "fanwise-random-"));
let duckdb;
beforeAll(async () => {
  duckdb = await openDuckDB();
  await createTables(duckdb);
  await writeTables(duckdb, folder);
});
afterAll(() => {
  duckdb.close();
  rmSync(folder, { recursive: true, force: true });
});

async function runQuery(sql, options) {
  const fw = await connect(options);
  try {
    for (const { name } of TABLES) fw.read.parquet(join(folder, name)).createOrReplaceTempView(name);
    const answer = await answerOf(fw.sql(sql));
    return { answer, fallBacks: fw.report().findings.filter(({ kind }) => kind === "single-task") };
  } finally {
    await fw.close();
  }
}

test.for(SEEDS)(
  "a random query gives DuckDB's answer, with and without broadcast (seed %i)",
  async (seed) => {
    const { sql, sortedBy, hasWholeWindow } = randomQuery(seed);
    const expected = await duckdb.answer(sql);
    for (const [turn, adaptive] of [false, true].entries()) {
      const options = { partitions: PARTITIONS[(seed + turn) % PARTITIONS.length], adaptive };
      const message = `FANWISE_TEST_SEED=${seed}, with ${JSON.stringify(options)}:\n${sql}\n`;
      const { answer, fallBacks } = await runQuery(sql, options).catch((cause) => {
        throw new Error(message + cause.message, { cause });
      });
      expectSameAnswer(answer, expected, { sortedBy, message });
      if (!hasWholeWindow) expect(fallBacks, message).toEqual([]);
    }
  },
);

test("a query that does fall back is seen to", async () => {
  const sql = `WITH RECURSIVE up(n) AS (SELECT k FROM mixed UNION SELECT n + 1 FROM up, filled WHERE n = k) FROM up`;
  const { answer, fallBacks } = await runQuery(sql, { partitions: 3 });
  expectSameAnswer(answer, await duckdb.answer(sql));
  expect(fallBacks).toHaveLength(1);
});

test("the queries seldom give nothing, and their answers do not depend on the order of the rows", async () => {
  const stirred = await openDuckDB();
  await createTables(stirred, 1);
  let filled = 0;
  for (let seed = 1; seed <= 100; seed++) {
    const { sql, sortedBy } = randomQuery(seed);
    const expected = await duckdb.answer(sql);
    expectSameAnswer(await stirred.answer(sql), expected, { sortedBy, message: `Seed ${seed}:\n${sql}\n` });
    if (expected.rows.length > 0) filled++;
  }
  stirred.close();
  expect(filled).toBeGreaterThan(70);
});
