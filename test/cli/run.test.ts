import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CLI, fanwiseRun, jobProject, node, project } from "../support/cli.ts";
import { scratchIn } from "./support.ts";

const FOUR_TO_THREE = `
  const sums = fw.range(0, 400, 4).map((x) => [x % 50, x]).reduceByKey((a, b) => a + b, 3);
  return (await sums.collect()).reduce((total, [, sum]) => total + sum, 0);`;

describe("output", () => {
  test("the result is the last line, as JSON, whatever the job and its callbacks print", async () => {
    const cwd = jobProject(`
      const groups = await fw.range(0, 2, 1).map((x) => (console.log("from a task"), ["k", x])).groupByKey().collect();
      process.stdout.write("half a line");
      setInterval(() => {}, 1000);
      const nested = new Map([[{ a: 1n }, new Set([2n ** 64n])]]);
      return { args, groups, nested, bytes: Buffer.from([1]), floats: new Float32Array([0.5]), day: new Date(0) };`);
    const { code, stdout, stderr, result } = await fanwiseRun(["job.ts", "a=b=c", "--quiet", "empty="], {
      cwd,
    });
    expect({ code, stderr }).toEqual({ code: 0, stderr: "from a task\nfrom a task\n" });
    expect(stdout.split("\n")).toEqual(["half a line", expect.any(String), ""]);
    expect(result).toEqual({
      args: { a: "b=c", empty: "" },
      groups: [["k", [0, 1]]],
      nested: [[{ a: "1" }, ["18446744073709551616"]]],
      bytes: [1],
      floats: [0.5],
      day: "1970-01-01T00:00:00.000Z",
    });
  });

  test("each stage gets a line on standard error, and no scratch is left", async () => {
    const cwd = jobProject(FOUR_TO_THREE);
    const temporary = project();
    const { stdout, stderr } = await fanwiseRun(["job.ts", "--no-adaptive"], {
      cwd,
      env: { TMPDIR: temporary },
    });
    expect(stdout).toBe("79800\n");
    expect(stderr.trimEnd().split("\n")).toEqual([
      expect.stringMatching(
        /^Stage 0: range → map → reduceByKey: 4 tasks in .* 400 records out, .* shuffled$/,
      ),
      expect.stringMatching(/^Stage 1: reduceByKey.*: 3 tasks in .* 50 records out$/),
      expect.stringMatching(/^Run \S+ succeeded in .*: 2 stages, 7 tasks, /),
    ]);
    expect([readdirSync(cwd), scratchIn(cwd), readdirSync(temporary)]).toEqual([
      [".fanwise", "job.ts"],
      [],
      [],
    ]);
  });

  test("a job may lie anywhere, and paths are from the current folder", async () => {
    const elsewhere = project({
      "odd name (1)/node_modules/jobs/count.mjs": `
        import { job } from "fanwise";
        const extra = 10;
        export default job((fw, args) => fw.textFile(args.input).map((line) => Number(line) + extra).sum());`,
      "node_modules/fanwise/index.js": 'throw new Error("not the copy that runs the job");',
    });
    const job = join(elsewhere, "odd name (1)/node_modules/jobs/count.mjs");
    const { result } = await fanwiseRun([job, "input=in.txt"], { cwd: project({ "in.txt": "1\n2\n" }) });
    expect(result).toBe(23);
  });
});

test.each([
  [[], 4, /reducer=0-2/],
  [["--no-pack"], 12, /reducer=[0-2]/],
])(
  "4 partitions reduced to 3 make 7 invocations, and with %j keep %i objects",
  async (flags, count, reducer) => {
    const cwd = jobProject(FOUR_TO_THREE);
    const { result, report } = await fanwiseRun(["job.ts", "--no-adaptive", "--keep", ...flags], { cwd });
    expect([result, report.requests.invoke, report.requests.put]).toEqual([79800, 7, count]);
    const key = `^shuffle/[0-9a-f]/${report.runId}/stage=0/partition=[0-3]/${reducer.source}/[0-9a-f]+$`;
    expect(scratchIn(cwd)).toEqual(Array(count).fill(expect.stringMatching(key)));
  },
);

test.each([
  [["run"], /missing required argument 'job'/],
  [["walk"], /unknown command 'walk'/],
  [["run", "missing.ts"], /no job file missing\.ts/],
  [["run", "job.ts", "books/a.txt"], /Expected name=value/],
  [["run", "job.ts", "a=1", "a=2"], /given twice/],
  [["run", "job.ts", "--concurency", "2"], /Did you mean --concurrency/],
  [["run", "job.ts", "--concurrency", "0"], /at least 1/],
  [["run", "job.ts", "--memory", "64"], /from 128 to 10240 MB/],
  [["run", "job.ts", "--backend", "aws", "--store", "here"], /Give --store an s3:\/\/ URL/],
])("wrong usage exits with 2: %j", async (args, message) => {
  const { code, stdout, stderr } = await node([CLI, ...args], { cwd: jobProject("return 1;") });
  expect({ code, stdout, stderr }).toEqual({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
});

describe("a job that fails exits with 1, prints no result, and says where and why", () => {
  async function expectFailure(cwd, message) {
    const { code, stdout, stderr, report } = await fanwiseRun(["job.ts", "--quiet"], { cwd });
    expect({ code, stdout, status: report?.status }).toEqual({ code: 1, stdout: "", status: "failed" });
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/fanwise-job-|shipped:|commander|driver\.cjs|worker\.js|\.next /);
    expect(scratchIn(cwd)).toEqual([]);
  }

  test.each([
    ["a throw in the body", "\n\nnull.size;", /error: TypeError: Cannot read.*\n {2}thrown at job\.ts:4:/],
    ["a thrown string", 'throw "plain";', /error: plain/],
    ["a wrong argument", "fw.range(0, 1).map(5);", /map needs a function.*\n {2}thrown at job\.ts:3:/],
    ["a missing input", 'return fw.textFile("no/such").count();', /no\/such[^]*job\.ts:3:/],
    ["a syntax error", "const = 1;", /job\.ts:3:7: Expected identifier/],
    ["a missing package", 'await import("no-such");', /job\.ts:3:.*"no-such".*install/],
    ["a dataset for a result", "return { all: fw.range(0, 1) };", /dataset is only a plan.*collect/],
    ["a promise in the result", "return { n: fw.range(0, 1).count() };", /"n" is a promise/],
    ["an action that nobody awaits", "fw.range(0, 1).foreach(() => null.size);", /thrown at job\.ts:3:/],
    ["a throw in a timer", "await new Promise(() => setTimeout(() => null.size));", /at job\.ts:3:/],
    [
      "a wait that cannot end",
      "await fw.range(0, 1).count(); await new Promise(() => {});",
      /nothing will ever/,
    ],
    [
      "such a wait in a task",
      "await fw.range(0, 1).mapAsync(() => new Promise(() => {})).count();",
      /nothing will/,
    ],
  ])("%s", (_, body, message) => expectFailure(jobProject(body), message));

  test("a file that exports no job", () =>
    expectFailure(project({ "job.ts": "export {};" }), /exports no job/));

  test("a throw in another file's helper, after a shuffle", async () => {
    const cwd = project({
      "job.ts": `import { job } from "fanwise";
        import { parse } from "./lib/parse.ts";
        export default job((fw) => fw.parallelize(["1", "x"], 2).repartition(1)
          .map((text: string) => parse(text))
          .collect());`,
      "lib/parse.ts": `type Unused = 1;
        export function parse(text: string): number {
          if (text === "x") throw new RangeError("not a number");
          return Number(text);
        }`,
    });
    await expectFailure(
      cwd,
      /error: RangeError: not a number\n {2}thrown at lib\/parse\.ts:3:35\n {2}in map at job\.ts:4:12 \(stage 1, partition 0, attempt 4\)\n {2}input: record .x./,
    );
  });
});

test("a refusal comes before any task, and before any output", async () => {
  const cwd = jobProject(
    'let n = 0;\nawait fw.range(0, 3).repartition(2).map((x) => n++).saveAsTextFile("out");',
  );
  const { code, stderr, report } = await fanwiseRun(["job.ts"], { cwd });
  expect([code, report.requests.invoke, existsSync(join(cwd, "out"))]).toEqual([1, 0, false]);
  expect(stderr).toMatch(/job\.ts:4:\d+ assigns to the captured variable `n`/);
});
