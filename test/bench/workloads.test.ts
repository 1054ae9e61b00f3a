import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { run } from "fanwise/testing";
import { afterAll, describe, expect, test } from "vitest";
import { proseLines } from "../../bench/data/prose.ts";
import { runDuckdb } from "../../bench/run-duckdb.ts";
import { runFanwise } from "../../bench/run-fanwise.ts";
import { average } from "../../bench/workloads/average.ts";
import { emptyTasks } from "../../bench/workloads/empty-tasks.ts";
import { join as joinOrders } from "../../bench/workloads/join.ts";
import { lag } from "../../bench/workloads/lag.ts";
import { primes } from "../../bench/workloads/primes.ts";
import { sort } from "../../bench/workloads/sort.ts";
import { tpch } from "../../bench/workloads/tpch.ts";
import { trivial } from "../../bench/workloads/trivial.ts";
import { wordCount } from "../../bench/workloads/word-count.ts";
import { fanwiseRun, ROOT } from "../support/cli.ts";
import { averageFees, collegesIn } from "../support/colleges.ts";
import { duckdbAnswer } from "../support/duckdb.ts";

const folder = mkdtempSync(join(tmpdir(), "fanwise-bench-test-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

/** In this process, which spares each job the start of a driver and its workers. */
const answerOf = async (workload, args) =>
  (await run(join(ROOT, workload.job), { args, concurrency: 2 })).result;
const duckdbAnswerOf = async (workload, args) =>
  (await runDuckdb(workload.duckdbScript, args, folder)).answer;

describe("the workloads, scaled down", () => {
  test("the trivial job agrees with Gauss", async () => {
    expect(await answerOf(trivial, trivial.prepare(1).args)).toBe((999 * 1000) / 2);
  });

  test("empty tasks are each invoked, and a run with another number of tasks fails", async () => {
    const { args } = emptyTasks.prepare(0.005);
    expect((await runFanwise(emptyTasks, args, folder)).answer).toEqual([0, 1, 2, 3, 4]);
    await expect(runFanwise({ ...emptyTasks, tasks: () => 6 }, args, folder)).rejects.toThrow(
      "should invoke 6 tasks, and fanwise invoked 5",
    );
  });

  test("primes agrees with trial division", async () => {
    const { args } = primes.prepare(0.005);
    const found = [];
    for (let x = 2; x <= Number(args.n); x++) if (found.every((prime) => x % prime !== 0)) found.push(x);
    expect(await answerOf(primes, args)).toEqual({
      count: found.length,
      sum: found.reduce((a, b) => a + b),
      largest: found.at(-1),
    });
  });

  test("word count agrees with an array of all the words", async () => {
    const { args } = wordCount.prepare(0.01);
    const words = readFileSync(args.input, "utf8").slice(0, -1).split(/[ \n]/);
    const fnv = (word) => {
      let hash = 2166136261;
      for (let at = 0; at < word.length; at++) hash = Math.imul(hash ^ word.charCodeAt(at), 16777619);
      return hash;
    };
    expect(await answerOf(wordCount, args)).toEqual({
      distinct: new Set(words).size,
      total: words.length,
      checksum: words.reduce((sum, word) => (sum + (fnv(word) | 1)) | 0, 0),
    });
  });

  test("sort agrees with a sorted array", async () => {
    const { args } = sort.prepare(0.005);
    const output = join(folder, "sorted");
    await answerOf(sort, { ...args, output });
    const lines = readFileSync(args.input, "utf8").split(/(?<=\n)/);
    expect([lines.length, lines.filter((line) => line.length !== 100)]).toEqual([50_000, []]);
    expect(sort.takeOutput(output)).toBe(createHash("sha256").update(lines.sort().join("")).digest("hex"));
  });

  test("join agrees with a look-up in a Map", async () => {
    const { args } = joinOrders.prepare(0.005);
    const rowsOf = (path) =>
      readFileSync(path, "utf8")
        .trimEnd()
        .split("\n")
        .map((line) => line.split(","));
    const names = new Map(rowsOf(args.customers));
    const orders = rowsOf(args.orders).filter(([, customer]) => names.has(customer));
    expect(await answerOf(joinOrders, args)).toEqual({
      rows: orders.length,
      checksum: orders.reduce(
        (sum, [, customer, cents]) => sum + cents * names.get(customer).at(-1).charCodeAt(0),
        0,
      ),
    });
  });

  test("the average agrees with sums in a Map, on both engines", async () => {
    const { args } = average.prepare(0.01);
    expect(statSync(args.input).size / 2.5e6).toBeCloseTo(1, 2);
    const expected = averageFees(collegesIn(args.input));
    expect([await answerOf(average, args), await duckdbAnswerOf(average, args)]).toEqual([
      expected,
      expected,
    ]);
  });

  test("lag agrees with a walk through the readings, on both engines", async () => {
    const { args } = lag.prepare(0.005);
    const { rows } = await duckdbAnswer(`SELECT id, ts, value FROM '${args.input}'`);
    const [latest, expected] = [new Map(), { steps: 0, movement: 0 }];
    for (const [id, ts, value] of rows) {
      const before = latest.get(id);
      latest.set(id, { ts, value });
      if (!before) continue;
      // A reading out of order, or a tie, would not count.
      expected.steps += Number(ts > before.ts);
      expected.movement += Math.abs(Number(value - before.value));
    }
    expect([rows.length, latest.size, expected.steps]).toEqual([50_000, 500, 49_500]);
    expect([await answerOf(lag, args), await duckdbAnswerOf(lag, args)]).toEqual([expected, expected]);
  });

  test("TPC-H agrees with DuckDB, and times each query", async () => {
    const { args } = tpch.prepare(0.01);
    const [ours, theirs] = [await answerOf(tpch, args), await duckdbAnswerOf(tpch, args)];
    const names = Array.from({ length: 22 }, (_, at) => `Q${at + 1}`);
    expect([ours.answer, ours.parts, theirs.parts].map(Object.keys)).toEqual([names, names, names]);
    expect(
      names.filter((name) => !tpch.agree({ rows: ours.answer[name] }, { rows: theirs.answer[name] })),
    ).toEqual([]);
    expect(ours.answer.Q1).toHaveLength(4);
  });

  test("one key that outgrows a task's memory is grouped in order", async () => {
    const { result, stages } = await fanwiseRun([
      join(ROOT, "bench/jobs/one-key.ts"),
      "megabytes=60",
      "--memory",
      "128",
    ]);
    expect(result).toMatchObject({ records: 60_000, bytes: 60e6, inOrder: true });
    expect(stages.at(-1).tasks[0].spilledBytes).toBeGreaterThan(60e6);
  });

  test("the word count's checksum notices a count that moved to another word", async () => {
    const answers = [];
    for (const text of ["ab ab ba\n", "ab ba ba\n"]) {
      const input = join(folder, `words-${answers.length}.txt`);
      writeFileSync(input, text);
      answers.push(await answerOf(wordCount, { input }));
    }
    expect(answers).toMatchObject([
      { distinct: 2, total: 3 },
      { distinct: 2, total: 3 },
    ]);
    expect(answers[0].checksum).not.toBe(answers[1].checksum);
  });
});

test("the generated text is shaped like prose, and is the same each time", () => {
  const sample = (count) => {
    const lines = proseLines();
    return Array.from({ length: count }, () => lines.next().value);
  };
  const lines = sample(300_000);
  const filled = lines.filter((line) => line !== "");
  const counts = new Map();
  for (const line of filled)
    for (const word of line.split(" ")) counts.set(word, (counts.get(word) ?? 0) + 1);
  const ranked = [...counts.values()].sort((a, b) => b - a);

  expect(counts.size).toBeGreaterThan(100_000);
  expect(ranked[99] / ranked[999]).toBeCloseTo(10, -0.5);
  expect(filled.join("").length / filled.length).toBeCloseTo(70, -0.5);
  expect(lines.some((line) => line.includes("é")) && lines.some((line) => line.includes("’"))).toBe(true);
  expect(sample(100)).toEqual(lines.slice(0, 100));
});
