/** Runs whose pages are worth a look. Each gives one report, or two to compare. */
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { packageRoot } from "../../core/package-root.ts";
import type { Job } from "../../driver/job.ts";
import { readReport } from "../../driver/report/read.ts";
import type { RunReport } from "../../driver/report/report.ts";
import { Cloud, ModelledTasks } from "../../simulator/index.ts";
import { tpchFolder } from "../data/tpch.ts";

const PRIMES = ["examples/primes.ts", "--no-adaptive"];

export const CASES: Readonly<Record<string, () => Promise<RunReport[]>>> = {
  primes: async () => [await ran(PRIMES)],
  cure: async () => [await ran(PRIMES), await ran([...PRIMES, "repartition=8"])],
  adapted: async () => [await ran(["examples/primes.ts", "n=6000000"])],
  reuse: async () => [await ran(["examples/users-and-clicks.ts"])],
  tpch: async () => [
    await ran(["bench/jobs/tpch.ts", `input=${tpchFolder(0.1)}`, "queries=5", "--partitions", "4"]),
  ],
  failed: async () => [await failed()],
  running: async () => [await running()],
  "10000-tasks": async () => [await wide(10_000)],
  "300-stages": async () => [await deep(300)],
};

/** Simulated: a shuffle into one stage of this many tasks. */
function wide(tasks: number): Promise<RunReport> {
  return simulated((fw) =>
    fw
      .range(0, tasks * 1000, 100)
      .keyBy((n) => n)
      .partitionBy(tasks)
      .count(),
  );
}

/** Simulated: one action with a chain of this many stages. */
function deep(stages: number): Promise<RunReport> {
  return simulated((fw) => {
    let numbers = fw.range(0, 10_000, 4);
    for (let stage = 1; stage < stages; stage++) numbers = numbers.repartition(3 + (stage % 2));
    return numbers.count();
  });
}

async function simulated(job: Job<number>): Promise<RunReport> {
  return (await new Cloud({ tasks: new ModelledTasks() }).run(job)).report;
}

async function inFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "fanwise-report-"));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** From the checkout, so that the report's sites are relative to it. */
async function fanwise(folder: string, ...args: string[]): Promise<string> {
  const words = ["dist/cli.cjs", ...args, "--store", join(folder, "store")];
  return (await promisify(execFile)(process.execPath, words, { cwd: packageRoot(), maxBuffer: Infinity }))
    .stdout;
}

function ran(args: readonly string[], mayFail = false): Promise<RunReport> {
  return inFolder(async (folder) => {
    const file = join(folder, "report.json");
    await fanwise(folder, "run", ...args, "--report", file).catch((error: unknown) => {
      if (!mayFail) throw error;
    });
    return readReport(file);
  });
}

function failed(): Promise<RunReport> {
  return inFolder((folder) => {
    for (let day = 1; day <= 6; day++) {
      const orders = Array.from({ length: 50_000 }, (_, at) => JSON.stringify({ shop: at % 40, cents: at }));
      if (day === 5) orders[31_415] = '{"shop":7,"cents":';
      writeFileSync(join(folder, `day-${day}.log`), orders.join("\n"));
    }
    return ran(["bench/report/orders.ts", `input=${folder}`], true);
  });
}

function running(): Promise<RunReport> {
  return inFolder(async (folder) => {
    await fanwise(folder, "run", "bench/report/slow.ts", "--detach", "--concurrency", "4");
    try {
      for (;;) {
        await setTimeout(1000);
        const report = JSON.parse(await fanwise(folder, "report", "latest")) as RunReport;
        if (report.durationMs > 3000 || report.status !== "running") return report;
      }
    } finally {
      await fanwise(folder, "cancel", "latest");
    }
  });
}
