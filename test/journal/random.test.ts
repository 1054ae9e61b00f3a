// Random programs and TPC-H queries, whose drivers are killed again and again.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { connect } from "fanwise/testing";
import { expect, test } from "vitest";
import { TPCH_TABLES, tpchFolder, tpchQueries } from "../../bench/data/tpch.ts";
import { perform, program } from "../adapt/random-programs.ts";
import { accepted, forced, stagesOf } from "../adapt/support.ts";
import { answerOf, expectSameAnswer } from "../support/duckdb.ts";
import { sortKeysOf, tpchDuckDB } from "../support/tpch.ts";
import { Site } from "./site.ts";

const RUNS = Number(process.env.FANWISE_TEST_RUNS ?? 12);
const SEED = Number(process.env.FANWISE_TEST_SEED ?? 6);
const QUERIES = process.env.FANWISE_TEST_QUERIES ? Array.from({ length: 22 }, (_, at) => at + 1) : [2, 18];

/** Gives the result of the last driver, which must have run only the tasks that the journal lacked. */
async function survive(site, body, kills) {
  for (const killAt of [...kills, Infinity]) {
    const journalled = await site.journalled();
    const { isDead, error, result, report, succeeded } = await site.drive(body, { killAt });
    if (isDead) continue;
    if (error) throw error;
    if (succeeded > 0) expect(succeeded).toBe(stagesOf(report).flatMap(accepted).length - journalled);
    return { result, journalled };
  }
}

test("a resumed program gives the same answers and accumulators", { timeout: RUNS * 4000 }, async () => {
  let replayed = 0;
  const kills = fc.array(fc.integer({ min: 3, max: 30 }), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(program, kills, async ({ tuning, concurrency, ...rest }, at) => {
    const plain = await connect({ adaptive: false, concurrency });
    const expected = await perform(plain, rest).finally(() => plain.close());
    const site = new Site({ concurrency, tuning: forced({ ...tuning, backupAfterMs: 60_000 }) });
    const body = async (fw) => JSON.stringify(await perform(fw, rest));
    const { result, journalled } = await survive(site, body, at);
    expect(result).toBe(JSON.stringify(expected));
    replayed += journalled;
  });
  await fc.assert(property, { seed: SEED, numRuns: RUNS });
  expect(replayed).toBeGreaterThan(RUNS);
});

test.for(QUERIES)("TPC-H query %i is planned alike by each driver", { timeout: 120_000 }, async (number) => {
  const folder = tpchFolder(0.1);
  const sql = tpchQueries(folder)[number - 1];
  const site = new Site({ partitions: 3, broadcast: number % 4 !== 2 });
  for (const table of TPCH_TABLES)
    await site.put(`s3://tpch/${table}`, readFileSync(join(folder, `${table}.parquet`)));
  let answer;
  async function body(fw) {
    for (const table of TPCH_TABLES) fw.read.parquet(`s3://tpch/${table}`).createOrReplaceTempView(table);
    answer = await answerOf(fw.sql(sql));
  }
  expect((await survive(site, body, [14, 8])).journalled).toBeGreaterThan(0);
  const duckdb = await tpchDuckDB(folder);
  expectSameAnswer(answer, await duckdb.answer(sql).finally(() => duckdb.close()), {
    sortedBy: sortKeysOf(sql),
  });
});
