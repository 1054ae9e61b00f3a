/** The local backend's processes: what they share with Lambda, and what happens when they or the driver die. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { CLI, fanwiseRun, jobProject, linkPackages, project, total } from "../support/cli.ts";
import { isRunning, scratchIn } from "./support.ts";

const failuresOf = (stage) => stage.tasks.flatMap(({ error }) => error?.name ?? []);

test("a worker that is killed, exits or crashes, in each stage, leaves the answer right", async () => {
  const cwd = jobProject(`
    const mishaps = [() => process.kill(process.pid, "SIGKILL"), () => process.exit(0), () => new Promise(() => setTimeout(() => null.size))];
    const seen = fw.accumulator("seen");
    const risky = async function* (records) {
      const { partition, attempt } = taskContext();
      for (const record of records) { seen.add(1); yield record; }
      if (attempt === 0) await mishaps[partition]?.();
    };
    const sums = fw.range(0, 300, 3).mapPartitions(risky).map((x) => [x % 30, x]).reduceByKey((a, b) => a + b, 2);
    return [await sums.mapPartitions(risky).repartition(1).mapPartitions(risky).values().sum(), seen.value];`);
  const { result, stages, stderr } = await fanwiseRun(["job.ts", "--no-adaptive"], { cwd });
  expect(result, stderr).toEqual([44850, 360]);
  expect(stages.map(failuresOf)).toEqual([
    ["WorkerExited", "WorkerExited", "TypeError"],
    ["WorkerExited", "WorkerExited"],
    ["WorkerExited"],
  ]);
});

test("a worker that always dies, or runs out of memory, ends in an error that names the remedy", async () => {
  const cwd = jobProject(`
    const fault = (callback) => fw.range(0, 1).map(callback).count().catch((error) => error.message);
    return [
      await fault(() => process.exit(3)),
      await fault(() => { for (const all = []; ; ) all.push(new Array(1e5).fill(0.5)); }),
      await fw.range(0, 5).sum(),
    ];`);
  const { result, stderr } = await fanwiseRun(["job.ts", "--memory", "128", "--quiet"], { cwd });
  expect(result).toEqual([
    expect.stringMatching(/exited with code 3[^]*job\.ts:3:/),
    expect.stringMatching(/ran out of its 128 MB.*Raise --memory[^]*job\.ts:3:/),
    10,
  ]);
  expect(stderr).not.toMatch(/Last few GCs|FATAL/);
});

test("a task has UTC and a temporary folder of its own, and leaves no spills there", async () => {
  const temporary = project();
  const cwd = jobProject(
    `
    const instant = new Date("2024-01-01T23:30:00Z");
    const places = await fw.range(0, 2, 2).map(() => [instant.getHours(), tmpdir(), existsSync("job.ts")]).collect();
    const sorted = fw.range(0, 9e4, 3).map((x) => [x, "x".repeat(500) + x]).repartitionAndSortWithinPartitions(3);
    const count = await sorted.map(([x], ) => {
      if (taskContext().partition === 1 && taskContext().attempt === 0) process.kill(process.pid, "SIGKILL");
      return x;
    }).count();
    const left = await fw.range(0, 2, 2).flatMap(() => readdirSync(tmpdir(), { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile()).map(({ name }) => name)).collect();
    return { hour: instant.getHours(), places, count, left };`,
    'import { existsSync, readdirSync } from "node:fs"; import { tmpdir } from "node:os";',
  );
  const { result, stages, stderr } = await fanwiseRun(["job.ts", "--memory", "128", "--concurrency", "2"], {
    cwd,
    env: { TZ: "Asia/Tokyo", TMPDIR: temporary },
  });
  const place = [23, expect.stringContaining(join(temporary, "fanwise-worker-")), false];
  expect(result, stderr).toEqual({ hour: 8, places: [place, place], count: 9e4, left: [] });
  expect(result.places[0][1]).not.toBe(result.places[1][1]);
  expect(total(stages.at(-2), (task) => task.spilledBytes)).toBeGreaterThan(0);
  expect(readdirSync(temporary)).toEqual([]);
});

describe.skipIf(process.platform === "win32")("with workers in an endless loop", () => {
  const BODY = `
    const folder = process.cwd();
    await fw.range(0, 2, 2).repartition(2).foreachPartition(() => {
      writeFileSync(folder + "/pids/" + process.pid, "");
      for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    });`;
  const IMPORTS = 'import { writeFileSync } from "node:fs";';
  const RUN = [CLI, "run", "job.ts", "--concurrency", "2", "--report", "report.json"];

  /** Starts a driver in a process group of its own, as a shell does, and signals it once both tasks run. */
  async function interrupt(cwd, args, signal, toGroup) {
    const temporary = project();
    const env = { ...process.env, TMPDIR: temporary };
    const driver = spawn(process.execPath, args, { cwd, env, detached: true, stdio: "ignore" });
    const ended = once(driver, "exit");
    const workers = () => readdirSync(join(cwd, "pids")).map(Number).filter(isRunning);
    onTestFinished(() => {
      driver.kill("SIGKILL");
      for (const pid of workers()) process.kill(pid, "SIGKILL");
    });
    await vi.waitFor(() => expect(workers()).toHaveLength(2), 30_000);
    process.kill(toGroup ? -driver.pid : driver.pid, signal);
    const [code] = await ended;
    await vi.waitFor(() => expect([workers(), readdirSync(temporary)]).toEqual([[], []]), 30_000);
    return code;
  }

  function endlessProject() {
    const cwd = jobProject(BODY, IMPORTS);
    mkdirSync(join(cwd, "pids"));
    return cwd;
  }

  test.each([
    ["SIGINT", true, 130],
    ["SIGTERM", false, 143],
  ])("%s cancels the run, and leaves no worker and no scratch", async (signal, toGroup, code) => {
    const cwd = endlessProject();
    expect(await interrupt(cwd, RUN, signal, toGroup)).toBe(code);
    expect(JSON.parse(readFileSync(join(cwd, "report.json"), "utf8")).status).toBe("cancelled");
    expect(scratchIn(cwd)).toEqual([]);
  });

  test("a driver that is killed leaves no worker", async () => {
    expect(await interrupt(endlessProject(), RUN, "SIGKILL", false)).toBe(null);
  });

  test("nor does Ctrl-C in a program that calls run", async () => {
    const cwd = linkPackages(endlessProject(), "fanwise");
    writeFileSync(join(cwd, "main.cjs"), 'require("fanwise").run("job.ts", { concurrency: 2 });');
    expect(await interrupt(cwd, ["main.cjs"], "SIGINT", true)).toBe(null);
  });
});
