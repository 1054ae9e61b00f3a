import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { packageRoot } from "../core/package-root.ts";
import type { RunReport } from "../driver/report/report.ts";
import type { Args, Measurement, Workload } from "./workload.ts";

/** Tasks at once, for every engine. */
export const CORES = 2;

export const MANIFEST = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")) as {
  readonly version: string;
  readonly dependencies: Readonly<Record<string, string>>;
};

export interface Setting {
  /** Further options of `fanwise run`. */
  readonly flags?: readonly string[];
  /** In place of this process's. */
  readonly env?: NodeJS.ProcessEnv;
  /** Asks for the run's report. */
  readonly onReport?: (report: RunReport) => void;
}

/** Runs a job as a user would, in a new process that keeps its store in `folder`. */
export async function runFanwise(
  workload: Workload,
  args: Args,
  folder: string,
  { flags = [], env, onReport }: Setting = {},
): Promise<Measurement> {
  const tasks = workload.tasks?.(args);
  const reportFile = onReport || tasks !== undefined ? join(folder, "report.json") : undefined;
  const command = [
    process.execPath,
    join(packageRoot(), "dist", "cli.cjs"),
    "run",
    join(packageRoot(), workload.job),
    ...Object.entries(args).map(([name, value]) => `${name}=${value}`),
    ...["--concurrency", String(CORES), "--quiet", ...flags],
    ...(reportFile ? ["--report", reportFile] : []),
  ];
  const measurement = await timeAnswer(folder, command, env);
  if (reportFile) {
    const report = JSON.parse(readFileSync(reportFile, "utf8")) as RunReport;
    const invoked = report.requests.invoke;
    if (tasks !== undefined && invoked !== tasks)
      throw new Error(`${workload.name} should invoke ${tasks} tasks, and fanwise invoked ${invoked}.`);
    onReport?.(report);
  }
  return measurement;
}

/** Times a process whose last line is its answer, as JSON. */
export async function timeAnswer(
  cwd: string,
  command: readonly string[],
  env?: NodeJS.ProcessEnv,
): Promise<Measurement> {
  const { stdout, ...times } = await timeProcess(cwd, command, env);
  return { answer: JSON.parse(stdout.trimEnd().split("\n").at(-1) ?? ""), ...times };
}

/**
 * Node cannot read a child's CPU time, but a shell can: the second line of `times` covers its children,
 * and every descendant that they waited for.
 */
export async function timeProcess(
  cwd: string,
  command: readonly string[],
  env?: NodeJS.ProcessEnv,
): Promise<{ stdout: string; wallSeconds: number; cpuSeconds: number }> {
  const startMs = performance.now();
  const shell = spawn("sh", ["-c", '"$@" 3>&- && times >&3', "sh", ...command], {
    cwd,
    env,
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });
  const [[status], stdout, stderr, times] = await Promise.all([
    once(shell, "close"),
    text(shell.stdio[1] as Readable),
    text(shell.stdio[2] as Readable),
    text(shell.stdio[3] as Readable),
  ]);
  const wallSeconds = (performance.now() - startMs) / 1000;
  if (status !== 0) throw new Error(`\`${command.join(" ")}\` ended with status ${status}:\n${stderr}`);

  let cpuSeconds = 0;
  for (const [, minutes, seconds] of times.split("\n")[1].matchAll(/(\d+)m([\d.,]+)s/g)) {
    cpuSeconds += 60 * Number(minutes) + Number(seconds.replace(",", "."));
  }
  return { stdout, wallSeconds, cpuSeconds };
}
