import { tmpdir } from "node:os";
import { describe, expect, test } from "vitest";
import { areClose, compare } from "../../bench/compare.ts";
import { timeProcess } from "../../bench/run-fanwise.ts";
import { partsTable, table } from "../../bench/table.ts";
import { tpch } from "../../bench/workloads/tpch.ts";

const folder = tmpdir();
const run = (seconds, answer = 1) => ({ answer, wallSeconds: seconds, cpuSeconds: 2 * seconds });

describe("measuring", () => {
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
      "| TPC-H | DuckDB |",
      "| ----- | ------ |",
      "| Q1    | 1.00 s |",
      "| Q2    | 2.00 s |",
    ]);
  });
});

describe("the table", () => {
  const cellsOf = (...comparisons) =>
    table(comparisons)
      .split("\n")
      .toSpliced(1, 1)
      .map((row) =>
        row
          .split("|")
          .slice(1, -1)
          .map((cell) => cell.trim())
          .join("|"),
      );
  const fanwise = [run(4), run(1), run(2)];

  test("sets fanwise's median against Spark's best, and against the median of the others", () => {
    const theirs = [run(7), run(5), run(6)];
    const targets = { spark: 3, duckdb: 2 };
    expect(
      cellsOf({ title: "sums", fanwise, spark: theirs, duckdb: theirs, lithops: theirs, targets }),
    ).toEqual([
      "Workload|fanwise|CPU|Peer|Time|CPU|fanwise has|Target|Met",
      "sums|2.00 s (1.00–4.00)|4.0 s|Spark, warm|5.00 s (5.00–7.00)|10.0 s|2.50 × its speed|≥ 3|**No**",
      "|||DuckDB, cold|6.00 s (5.00–7.00)|12.0 s|0.34 × its time|≤ 2|Yes",
      "|||Lithops, cold|6.00 s (5.00–7.00)|12.0 s|3.00 × its speed||",
    ]);
  });

  test("never rounds a miss into a hit", () => {
    const near = { title: "sums", fanwise, targets: { spark: 1.5, duckdb: 2 }, isSparkCold: true };
    expect(cellsOf({ ...near, spark: [run(2.999)], duckdb: [run(0.999)] }).slice(1)).toEqual([
      expect.stringMatching(/Spark, cold.*1\.49 × its speed\|≥ 1.5\|\*\*No/),
      expect.stringMatching(/2\.01 × its time\|≤ 2\|\*\*No/),
    ]);
    expect(cellsOf({ ...near, spark: [run(3)], duckdb: [run(1)] }).join()).not.toContain("No");
  });

  test("leaves out what was not run", () => {
    expect(cellsOf({ title: "sums", fanwise, spark: [] })[0]).toBe("Workload|fanwise|CPU");
  });
});
