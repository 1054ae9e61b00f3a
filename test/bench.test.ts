import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { areClose, compare } from "../bench/compare.ts";
import { proseLines } from "../bench/data/prose.ts";
import { runDuckdb } from "../bench/run-duckdb.ts";
import { runFanwise, timeProcess } from "../bench/run-fanwise.ts";
import { partsTable, table } from "../bench/table.ts";
import { average } from "../bench/workloads/average.ts";
import { join as joinOrders } from "../bench/workloads/join.ts";
import { lag } from "../bench/workloads/lag.ts";
import { primes } from "../bench/workloads/primes.ts";
import { sort } from "../bench/workloads/sort.ts";
import { tpch } from "../bench/workloads/tpch.ts";
import { wordCount } from "../bench/workloads/word-count.ts";
import { fanwiseRun, ROOT } from "./support/cli.ts";
import { averageFees, collegesIn } from "./support/colleges.ts";
import { duckdbAnswer } from "./support/duckdb.ts";

const folder = mkdtempSync(join(tmpdir(), "fanwise-bench-test-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const answerOf = async (workload, args) => (await runFanwise(workload, args, folder)).answer;
const duckdbAnswerOf = async (workload, args) =>
  (await runDuckdb(workload.duckdbScript, args, folder)).answer;

describe("the workloads, scaled down", () => {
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
    const fnv = (word) =>
      word.split("").reduce((h, unit) => Math.imul(h ^ unit.charCodeAt(0), 16777619), 2166136261);
    expect(await answerOf(wordCount, args)).toEqual({
      distinct: new Set(words).size,
      total: words.length,
      checksum: words.reduce((sum, word) => (sum + (fnv(word) | 1)) | 0, 0),
    });
  });

  test("sort agrees with a sorted array", async () => {
    const { args } = sort.prepare(0.005);
    const output = join(folder, "sorted");
    await runFanwise(sort, { ...args, output }, folder);
    const lines = readFileSync(args.input, "utf8").split(/(?<=\n)/);
    expect(lines.map((line) => line.length)).toEqual(Array(50_000).fill(100));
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

describe("measuring", () => {
  const run = (seconds, answer = 1) => ({ answer, wallSeconds: seconds, cpuSeconds: 2 * seconds });

  test("CPU time includes what a child's own child reports having used", async () => {
    const worker = "while (process.cpuUsage().user < 300_000); console.log(process.cpuUsage().user / 1e6)";
    const driver = `child_process.execFileSync(process.execPath, ["-e", "${worker}"], { stdio: "inherit" })`;
    const { stdout, cpuSeconds } = await timeProcess(folder, [process.execPath, "-e", driver]);
    expect(cpuSeconds).toBeGreaterThanOrEqual(Number.parseFloat(stdout));
  });

  test("a command that fails is an error that quotes it", async () => {
    const failing = [process.execPath, "-e", "console.error('no', 'luck'); process.exit(3)"];
    await expect(timeProcess(folder, failing)).rejects.toThrow(/status 3:\nno luck/);
  });

  test("the engines take turns, after warm-up runs that are not counted", async () => {
    let turn = 0;
    const engine = async () => run(++turn);
    expect(await compare("sums", { fanwise: engine, spark: engine }, { rounds: 2, warmUps: 2 })).toEqual({
      title: "sums",
      fanwise: [run(3), run(5)],
      spark: [run(4), run(6)],
    });
  });

  test("answers that differ stop the benchmark", async () => {
    const engines = { fanwise: async () => run(1, { sum: 4 }), spark: async () => run(1, { sum: 5 }) };
    await expect(compare("sums", engines, { rounds: 1, warmUps: 1 })).rejects.toThrow(
      'Spark warm-up 1 gave {"sum":5}; fanwise run 1 gave {"sum":4}.',
    );
  });

  test("answers in parts may differ by Spark's rounding and by order, and the part that differs more is named", async () => {
    const engine = (Q2) => async () => ({ ...run(1, { Q1: [[1]], Q2 }), parts: { Q1: 0.5, Q2: 0.5 } });
    const fanwise = engine([
      ["a", 0.04998529],
      ["b", 56586554400.73],
    ]);
    const beside = (rows) =>
      compare("TPC-H", { fanwise, duckdb: engine(rows) }, { rounds: 1, warmUps: 1, agree: tpch.agree });
    expect(
      (
        await beside([
          ["b", 56586554400.73],
          ["a", 0.049985],
        ])
      ).duckdb,
    ).toHaveLength(1);
    await expect(
      beside([
        ["a", 0.049985],
        ["b", 56586554400.74],
      ]),
    ).rejects.toThrow('DuckDB run 1 gave {"Q2":[["a",0.049985],["b",56586554400.74]]}.');
  });

  test.for([
    [{ AZ: 1 }, { AZ: 1, AK: 2 }],
    [{ AZ: null }, { AK: null }],
    [{ AZ: null }, { AZ: 0 }],
    [[[1], [1]], [[1]]],
  ])("%j is not close to %j", ([a, b]) => {
    expect([areClose(a, b), areClose(b, a), areClose(a, a)]).toEqual([false, false, true]);
  });

  test("an engine may run alone, and each part gets a row", async () => {
    const duckdb = async () => ({ ...run(3), parts: { Q1: 1, Q2: 2 } });
    const alone = await compare("TPC-H", { duckdb }, { rounds: 1, warmUps: 1 });
    expect(partsTable(alone).split("\n")).toEqual([
      "| TPC-H | DuckDB, cold: median |",
      "| ----- | -------------------- |",
      "| Q1    | 1.00 s (1.00–1.00)   |",
      "| Q2    | 2.00 s (2.00–2.00)   |",
    ]);
  });

  test("the table sets fanwise's median against Spark's best", () => {
    const fanwise = [run(4), run(1), run(2)];
    expect(table([{ title: "sums", fanwise, spark: [run(7), run(5), run(6)] }]).split("\n")).toEqual([
      "| Workload | Time | fanwise, cold: median | Spark, warm: best     | Spark ÷ fanwise |",
      "| -------- | ---- | --------------------- | --------------------- | --------------- |",
      "| sums     | wall | 2.00 s (1.00–4.00)    | 5.00 s (5.00–7.00)    | 2.50            |",
      "| sums     | CPU  | 4.00 s (2.00–8.00)    | 10.00 s (10.00–14.00) | 2.50            |",
    ]);
    expect(table([{ title: "sums", fanwise, spark: [] }])).not.toContain("Spark");
  });
});
