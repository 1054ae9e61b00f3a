import { readdirSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { avg, col } from "fanwise";
import { run } from "fanwise/testing";
import { describe, expect, test } from "vitest";
import { COLLEGE_HEADER, collegeLines } from "../../examples/lib/sample-colleges.ts";
import { filesIn, project, stagesOf, total } from "../support/cli.ts";
import { averageFees, collegesIn } from "../support/colleges.ts";
import { duckdbAnswer } from "../support/duckdb.ts";
import { publicData, sparkExample } from "../support/shared.ts";
import { example, linesOf, shuffled, tasksOf } from "./example.ts";

const SAMPLE = `${[COLLEGE_HEADER, ...Array.from({ length: 7000 }, collegeLines())].join("\n")}\n`;
const sample = () => join(project({ "colleges.csv": SAMPLE }), "colleges.csv");
const real = (context) => publicData(context, "scorecard/colleges.csv");

const dataFiles = (folder) => filesIn(folder).filter((path) => !basename(path).startsWith("_"));
const rowsRead = (stage) => total(stage, (task) => task.input.records);

function expectOneStage(stages) {
  expect(stages.map((stage) => [stage.parents, shuffled(stage)])).toEqual([[[], 0]]);
}

/** DuckDB reads the files, and says how many hold each state. */
async function expectStatesWhole(folder, colleges) {
  const { rows } = await duckdbAnswer(
    `SELECT STABBR, count(DISTINCT filename), count(*) FROM read_parquet('${folder}/*.parquet', filename = true) GROUP BY 1`,
  );
  const sizeOf = (state) => BigInt(colleges.filter(({ STABBR }) => STABBR === state).length);
  const states = [...new Set(colleges.map(({ STABBR }) => STABBR))];
  expect(rows.toSorted()).toEqual(states.map((state) => [state, 1n, sizeOf(state)]).sort());
}

test("the example saves each state in one file, and averages with no shuffle, also in a later run", async () => {
  const { cwd, result, report } = await example("colleges");
  const colleges = collegesIn(join(cwd, ".fanwise/examples/colleges.csv"));
  expect(Object.keys(result)).toHaveLength(59);
  expect(result).toEqual(averageFees(colleges));
  expectOneStage(report.jobs.at(-1).stages);

  const saved = join(cwd, ".fanwise/examples/colleges-by-state");
  expect(dataFiles(saved)).toHaveLength(10);
  await expectStatesWhole(saved, colleges);

  const later = await example("colleges", [`saved=${saved}`]);
  expect(later.result).toEqual(result);
  expectOneStage(later.stages);
  expect(rowsRead(later.stages[0])).toBe(colleges.length);
});

describe("on the College Scorecard", () => {
  test("the sample has the same columns", (context) => {
    expect(COLLEGE_HEADER).toBe(linesOf(real(context))[0]);
  });

  test("the averages over repartitioned Parquet are Spark's, without Spark's shuffle", async (context) => {
    const { answer, shuffles } = sparkExample(context, "scorecard_parquet");
    const out = project({ "stale.parquet": "to be overwritten" });
    const first = await example("colleges", [`input=${real(context)}`, `out=${out}`]);
    expect([Object.keys(answer).length, answer.AZ, shuffles]).toEqual([59, 13655.927272727273, 1]);
    expect(first.result).toEqual(answer);
    await expectStatesWhole(out, collegesIn(real(context)));

    const later = await example("colleges", [`saved=${out}`]);
    expect(later.result).toEqual(answer);
    expectOneStage(later.stages);
  });

  test("the averages straight from the CSV are Spark's", async (context) => {
    const input = real(context);
    const { result, report } = await run(
      (fw) => fw.read.csv(input).groupBy("STABBR").agg(avg("TUITIONFEE_OUT").as("fee")).collect(),
      { partitions: 3 },
    );
    const fees = Object.fromEntries(result.map(({ STABBR, fee }) => [STABBR, fee]));
    expect(fees).toEqual(sparkExample(context, "scorecard_csv").answer);
    // Each task sends on one row for each state that it saw, and not its colleges.
    const [scan] = report.jobs.at(-1).stages;
    expect(shuffled(scan)).toBeLessThanOrEqual(3 * 59);
  });
});

test.for([
  ["the sample", sample],
  ["the College Scorecard", real],
])(
  "three tasks that bucket %s leave 10 files, which average with no shuffle",
  async ([, inputOf], context) => {
    const input = inputOf(context);
    const colleges = collegesIn(input);
    const { cwd, result, report } = await example("colleges", [
      `input=${input}`,
      "table=colleges",
      "--partitions",
      "3",
    ]);
    expect(tasksOf(report.jobs.at(-2).stages).slice(-2)).toEqual([3, 10]);
    expect(result).toEqual(averageFees(colleges));
    expectOneStage(report.jobs.at(-1).stages);

    // Spark has each task write its own file for each bucket, which makes 30.
    const marks = filesIn(cwd).filter((path) => basename(path) === "_SUCCESS");
    expect(marks).toEqual([expect.stringContaining("colleges")]);
    const folder = join(cwd, marks[0], "..");
    expect(filesIn(folder)).toEqual([
      "_SUCCESS",
      "_fanwise.json",
      ...Array(10).fill(expect.stringMatching(/^part-.*\.parquet$/)),
    ]);
    await expectStatesWhole(folder, colleges);

    const later = await example("colleges", ["savedTable=colleges"], { cwd });
    expect(later.result).toEqual(result);
    expectOneStage(later.stages);
  },
);

test("two tables join with no shuffle if they are bucketed alike, and rightly if they are not", async () => {
  const input = sample();
  const options = { store: project(), adaptive: false };
  await run(async (fw) => {
    const colleges = fw.read.csv(input);
    const fees = colleges.groupBy("STABBR").agg(avg("TUITIONFEE_OUT").as("fee"));
    await colleges.write.bucketBy(10, "STABBR").saveAsTable("colleges");
    await fees.write.bucketBy(10, "STABBR").saveAsTable("fees");
    await fees.write.bucketBy(7, "STABBR").saveAsTable("fees_in_7");
  }, options);
  const joinWith = (name) =>
    run(
      (fw) => fw.table("colleges").join(fw.table(name), "STABBR").select("UNITID", "fee").collect(),
      options,
    );

  const colleges = collegesIn(input);
  const fees = averageFees(colleges);
  const expected = colleges.map(({ UNITID, STABBR }) => ({ UNITID: Number(UNITID), fee: fees[STABBR] }));
  const [alike, unlike] = [await joinWith("fees"), await joinWith("fees_in_7")];
  for (const { result } of [alike, unlike])
    expect(result.sort((a, b) => a.UNITID - b.UNITID)).toEqual(expected);
  expectOneStage(stagesOf(alike.report));
  expect(stagesOf(unlike.report).length).toBeGreaterThan(1);
});

test("partitionBy gives a folder for each state, and a filter on the state reads only its own", async () => {
  const [input, out] = [sample(), join(project(), "states")];
  const colleges = collegesIn(input);
  await run((fw) => fw.read.csv(input).write.partitionBy("STABBR").parquet(out), { partitions: 3 });
  const folders = [...new Set(colleges.map(({ STABBR }) => `STABBR=${STABBR}`))].sort();
  expect(readdirSync(out).sort()).toEqual([...folders, "_SUCCESS", "_fanwise.json"]);

  const arizona = colleges.filter(({ STABBR }) => STABBR === "AZ");
  // Tasks may read a local file in place, so no count of requests would show that one had been opened.
  for (const path of dataFiles(out).filter((path) => !path.startsWith("STABBR=AZ"))) spoil(join(out, path));
  const { result, report } = await run((fw) =>
    fw.read.parquet(out).filter(col("STABBR").eq("AZ")).select("UNITID").collect(),
  );
  expect(result.map(({ UNITID }) => String(UNITID)).sort()).toEqual(arizona.map(({ UNITID }) => UNITID));
  expect(stagesOf(report).map(rowsRead)).toEqual([arizona.length]);
});

/** Fills a file with zeros, and keeps its size and time. */
function spoil(path) {
  const { size, atime, mtime } = statSync(path);
  writeFileSync(path, Buffer.alloc(size));
  utimesSync(path, atime, mtime);
}
