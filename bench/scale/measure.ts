import { deepStrictEqual } from "node:assert";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packageRoot } from "../../core/package-root.ts";
import type { RunReport } from "../../driver/report/report.ts";
import { CORES, timeProcess } from "../run-fanwise.ts";
import type { Case } from "./cases.ts";

export interface Figures {
  readonly report: RunReport;
  /** Of the whole command, with its start and the removal of its scratch. */
  readonly wallSeconds: number;
  /** Of the driver and its workers. */
  readonly cpuSeconds: number;
  readonly driverCpuSeconds: number;
  readonly driverPeakMb: number;
}

/** Runs a case by the command line, on local workers. Fails if its answer is wrong. */
export async function measure(
  { job, args, flags = [], expected }: Case,
  more: readonly string[] = [],
): Promise<Figures> {
  const folder = mkdtempSync(join(tmpdir(), "fanwise-scale-"));
  const read = (name: string): unknown => JSON.parse(readFileSync(join(folder, name), "utf8"));
  try {
    const { stdout, ...times } = await timeProcess(folder, [
      ...[process.execPath, "--require", join(import.meta.dirname, "peak-memory.cjs")],
      ...[join(packageRoot(), "dist", "cli.cjs"), "run", join(import.meta.dirname, "jobs", job)],
      ...Object.entries(args).map(([name, value]) => `${name}=${value}`),
      ...["--concurrency", String(CORES), "--quiet", "--report", "report.json", ...flags, ...more],
    ]);
    deepStrictEqual(JSON.parse(stdout), expected());
    const { maxRSS, userCPUTime, systemCPUTime } = read("driver.json") as NodeJS.ResourceUsage;
    return {
      report: read("report.json") as RunReport,
      ...times,
      driverCpuSeconds: (userCPUTime + systemCPUTime) / 1e6,
      driverPeakMb: maxRSS / 1024,
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
