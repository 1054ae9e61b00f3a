/** Runs a job by the command line, and ends it if it passes a cap on time or memory. It needs Linux's `/proc`. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { packageRoot } from "../core/package-root.ts";
import type { RunReport } from "../driver/report/report.ts";

export interface Order {
  readonly job: string;
  readonly args: Readonly<Record<string, string | number>>;
  /** The job's current folder, which also gets its store and temporary files. */
  readonly folder: string;
  readonly taskMb: number;
  readonly driverHeapMb: number;
  readonly concurrency: number;
  /** For the CPU time of the driver and its workers. A busy machine then ends no case early. */
  readonly capSeconds: number;
  /** For the resident size of any one process. */
  readonly capMb: number;
}

export interface Run {
  /** The exit code, or the cap that ended it. */
  readonly end: number | "time cap" | "memory cap";
  readonly stdout: string;
  readonly stderr: string;
  readonly report?: RunReport;
  readonly wallSeconds: number;
  readonly driver: Usage;
  /** The time of all of them, and the peak of the largest. */
  readonly workers: Usage;
}

export interface Usage {
  readonly cpuSeconds: number;
  readonly peakMb: number;
}

const LOOK_MS = 50;
/** A job that hangs takes no CPU, so the wall time has a cap too, this many times the other. */
const WALL_FACTOR = 10;
/** Linux counts CPU time in hundredths of a second on every platform. */
const TICKS_PER_SECOND = 100;

export async function runCapped(order: Order): Promise<Run> {
  const { job, args, folder, taskMb, driverHeapMb, concurrency, capSeconds, capMb } = order;
  if (!existsSync("/proc/self/status")) throw new Error("This reads memory from /proc, so it needs Linux.");
  const command = [
    ...[process.execPath, `--max-old-space-size=${driverHeapMb}`],
    ...["--require", join(import.meta.dirname, "scale", "peak-memory.cjs")],
    ...[join(packageRoot(), "dist", "cli.cjs"), "run", job],
    ...Object.entries(args).map(([name, value]) => `${name}=${value}`),
    ...["--memory", taskMb, "--concurrency", concurrency, "--quiet", "--report", "report.json"].map(String),
  ];
  const startMs = performance.now();
  // The second line of the shell's `times` covers the driver, and every worker that it waited for.
  const shell = spawn("sh", ["-c", '"$@" 3>&-; status=$?; times >&3; exit $status', "sh", ...command], {
    cwd: folder,
    env: { ...process.env, TMPDIR: folder },
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });
  let [driverMb, workerMb] = [0, 0];
  let cap: Run["end"] | undefined;
  const timer = setInterval(() => {
    for (const driver of childrenOf(shell.pid as number)) {
      const workers = childrenOf(driver);
      driverMb = Math.max(driverMb, peakMbOf(driver));
      workerMb = Math.max(workerMb, ...workers.map(peakMbOf));
      if (Math.max(driverMb, workerMb) > capMb) cap ??= "memory cap";
      const seconds = [driver, ...workers].reduce((sum, pid) => sum + cpuSecondsOf(pid), 0);
      if (Math.max(seconds, (performance.now() - startMs) / 1000 / WALL_FACTOR) > capSeconds)
        cap ??= "time cap";
      if (cap) for (const pid of [...workers, driver]) kill(pid);
    }
  }, LOOK_MS);
  const [[code], stdout, stderr, times] = await Promise.all([
    once(shell, "close"),
    ...[1, 2, 3].map((at) => text(shell.stdio[at] as Readable)),
  ]).finally(() => clearInterval(timer));
  const wallSeconds = (performance.now() - startMs) / 1000;

  let cpuSeconds = 0;
  for (const [, minutes, seconds] of times.split("\n")[1].matchAll(/(\d+)m([\d.,]+)s/g))
    cpuSeconds += 60 * Number(minutes) + Number(seconds.replace(",", "."));
  const json = (name: string): unknown => JSON.parse(contentOf(join(folder, name)) || "null") ?? undefined;
  const own = json("driver.json") as NodeJS.ResourceUsage | undefined;
  const driverSeconds = own ? (own.userCPUTime + own.systemCPUTime) / 1e6 : cpuSeconds;
  return {
    end: cap ?? (code as number),
    stdout,
    stderr,
    report: json("report.json") as RunReport | undefined,
    wallSeconds,
    driver: { cpuSeconds: driverSeconds, peakMb: Math.max(driverMb, (own?.maxRSS ?? 0) / 1024) },
    workers: { cpuSeconds: Math.max(0, cpuSeconds - driverSeconds), peakMb: workerMb },
  };
}

function childrenOf(pid: number): number[] {
  return contentOf(`/proc/${pid}/task/${pid}/children`).split(" ").filter(Boolean).map(Number);
}

/** The kernel's high-water mark, which misses only what came after the last look. */
function peakMbOf(pid: number): number {
  return Number(/^VmHWM:\s*(\d+)/m.exec(contentOf(`/proc/${pid}/status`))?.[1] ?? 0) / 1024;
}

/** Its own, and that of the children that it has waited for. */
function cpuSecondsOf(pid: number): number {
  const fields = contentOf(`/proc/${pid}/stat`).split(") ")[1]?.split(" ") ?? [];
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_PER_SECOND;
}

/** Empty if the file, or its process, is gone. */
function contentOf(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

function kill(pid: number): void {
  try {
    process.kill(pid, "SIGKILL");
  } catch {
    // It has just ended.
  }
}
