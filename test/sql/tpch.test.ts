import { join } from "node:path";
import { connect } from "fanwise/testing";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { TPCH_TABLES, tpchFolder, tpchQueries } from "../../bench/data/tpch.ts";
import { stagesOf } from "../support/cli.ts";
import { answerOf, expectSameAnswer } from "../support/duckdb.ts";
import { sortKeysOf, tpchDuckDB } from "../support/tpch.ts";

const folder = tpchFolder(0.1);
const queries = tpchQueries(folder);

let duckdb;
beforeAll(async () => void (duckdb = await tpchDuckDB(folder)));
afterAll(() => duckdb.close());

test.for(Array.from({ length: 22 }, (_, at) => at + 1))(
  "TPC-H query %i at scale 0.1 gives DuckDB's answer from 8 partitions",
  async (number) => {
    const sql = queries[number - 1];
    const fw = await connect({ partitions: 8 });
    onTestFinished(() => fw.close());
    for (const table of TPCH_TABLES)
      fw.read.parquet(join(folder, `${table}.parquet`)).createOrReplaceTempView(table);

    const expected = await duckdb.answer(sql);
    expect(expected.rows[0]).not.toContain(null);
    expectSameAnswer(await answerOf(fw.sql(sql)), expected, { sortedBy: sortKeysOf(sql) });

    const report = fw.report();
    expect(report.findings.filter(({ kind }) => kind === "single-task")).toEqual([]);
    expect(stagesOf(report).map(({ partitions }) => partitions)).toContain(8);
  },
);
