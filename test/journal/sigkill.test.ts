// The real command line, killed by SIGKILL from inside its own job, and resumed.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchIn } from "../cli/support.ts";
import { CLI, filesIn, jobProject, node } from "../support/cli.ts";

const IMPORTS = `import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";`;
const JOB = `
const at = (step: string, pid: number) => {
  if (existsSync(args.dir + "/killed at " + step)) return;
  writeFileSync(args.dir + "/killed at " + step, "");
  process.kill(pid, "SIGKILL");
  // A task must not reply to a driver that has yet to notice.
  for (const end = Date.now() + 200; Date.now() < end; );
};
// The driver starts a stage while it journals the last one.
const awaitJournalled = (attempts: number) => {
  const folder = args.dir + "/.fanwise/runs/data/" + readdirSync(args.dir + "/.fanwise/runs/data")[0] + "/journal/";
  const segments = () => readdirSync(folder).filter((name) => name.endsWith(".gz"));
  const text = () => segments().map((name) => gunzipSync(readFileSync(folder + name))).join();
  while (text().split('"kind":"attempt"').length <= attempts);
};
const stamp = fw.once("stamp", () => Date.now());
const sums = fw.range(0, 100, 4)
  .mapPartitionsWithIndex((index, numbers) => (appendFileSync(args.dir + "/ran", "map " + index + "\\n"), numbers))
  .map((n) => [n % 2, n])
  .reduceByKey((a, b) => a + b, 2)
  .mapValues((sum) => (awaitJournalled(4), at("reduce", process.ppid), sum));
await sums.map(([key, sum]) => [stamp, key, sum].join()).saveAsTextFile("out", { mode: "append" });
at("body", process.pid);
await fw.range(0, 1, 1).map(() => (at("second write", process.ppid), stamp + ",end")).saveAsTextFile("out", { mode: "append" });
const lines = await fw.textFile("out").collect();
at("return", process.pid);
return lines.map((line) => line.replace(String(stamp), "stamp")).sort();`;

test("a run that is killed in a stage, between writes, in a write and at its end repeats no write and no task", async () => {
  const cwd = jobProject(JOB, IMPORTS);
  const fanwise = (...words) => node([CLI, ...words, "--quiet"], { cwd });
  const codes = [(await fanwise("run", "job.ts", `dir=${cwd}`, "--no-adaptive", "--concurrency", "1")).code];
  const [{ runId, status }] = JSON.parse((await node([CLI, "runs", "--format", "json"], { cwd })).stdout);
  for (let left = 3; left > 0; left--) codes.push((await fanwise("resume", runId)).code);
  expect([status, codes]).toEqual(["running", [null, null, null, null]]);

  const { code, stdout, stderr } = await fanwise("resume", runId, "--report", "report.json");
  expect([code, stderr]).toEqual([0, ""]);
  expect(JSON.parse(stdout)).toEqual(["stamp,0,2450", "stamp,1,2500", "stamp,end"]);
  expect(readFileSync(join(cwd, "ran"), "utf8")).toBe("map 0\nmap 1\nmap 2\nmap 3\n");
  const { files, commits } = JSON.parse(readFileSync(join(cwd, "out", "_fanwise.json"), "utf8"));
  expect([filesIn(join(cwd, "out")), commits.length]).toEqual([
    ["_SUCCESS", "_fanwise.json", ...files.map(({ name }) => name).sort()],
    2,
  ]);
  expect(scratchIn(cwd)).toEqual([]);
  const { jobs } = JSON.parse(readFileSync(join(cwd, "report.json"), "utf8"));
  expect(jobs.map(({ stages }) => stages.map(({ tasks }) => tasks.length))).toEqual([[4, 2], [1], [1]]);
}, 120_000);
