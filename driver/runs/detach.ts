/** Hands a run to a driver that outlives the caller: a process on this machine, or the stack's coordinator. */
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { FanwiseError } from "../../core/errors.ts";
import { DETACH_POLL_MS } from "../../core/limits.ts";
import { packageRoot } from "../../core/package-root.ts";
import type { RunRecord } from "../../core/runs/record.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import { checkLambdaSize } from "../backends/local.ts";
import { deploymentFor, knownStoreUrl } from "../backends/open.ts";
import { checkOptions, type Options } from "../options.ts";
import type { RunOptions } from "../run.ts";
import { printWarning } from "../terminal.ts";
import { registerRun, reopenRun } from "./drive.ts";
import { commandFor, openRuns } from "./open.ts";

export interface DetachedRun {
  readonly runId: string;
}

/** Resolves once the run is stored and handed over. */
export async function detachRun(file: unknown, given: RunOptions): Promise<DetachedRun> {
  const { args = {}, signal, ...options } = given;
  checkOptions(options);
  if (typeof file !== "string") {
    throw new FanwiseError(
      "BAD_OPTION",
      "A detached run is driven by another process, so it needs the path of a job file, not a function.",
    );
  }
  if (options.backend !== "aws") {
    if (options.memory !== undefined) checkLambdaSize(options.memory);
    const runs = await openRuns(options);
    const record = await registerRun(runs, file, given);
    await startHere(runs, record, options.report);
    return { runId: record.runId };
  }
  const store = knownStoreUrl(options);
  checkNoLocalPaths(args, process.cwd());
  const deployment = await deploymentFor(options);
  if (options.memory !== undefined)
    new (await import("../backends/lambda.ts")).LambdaBackend(deployment).sizeFor(options.memory);
  const runs = await openRuns({ store: store ?? `s3://${deployment.bucket}` });
  const { runId } = await registerRun(runs, file, given);
  await (await import("../cloud/start.ts")).startInCloud(runs, runId, deployment);
  warnOfReport(runId, options);
  return { runId };
}

/** `options` are those of the run's next driver. */
export async function resumeDetached(runs: RunStore, record: RunRecord, options: Options): Promise<void> {
  const { runId, args, cwd } = record;
  if (options.backend !== "aws") return startHere(runs, await reopenRun(runs, runId), options.report);
  if (cwd !== undefined) checkNoLocalPaths(args, cwd);
  const deployment = await deploymentFor(options);
  await (await import("../cloud/start.ts")).resumeInCloud(runs, runId, deployment);
  warnOfReport(runId, options);
}

/** Resolves once the process has the run. One that took it later could take it from a driver that came since. */
async function startHere(runs: RunStore, record: RunRecord, report: string | undefined): Promise<void> {
  const { runId, cwd, driver } = record;
  const flags = [`--store=${runs.root}`, ...(report === undefined ? [] : [`--report=${resolve(report)}`])];
  const child = spawn(process.execPath, [join(packageRoot(), "dist", "cli.cjs"), "drive", runId, ...flags], {
    cwd,
    // Out of the terminal's session, and with none of the caller's pipes, which a reader would wait on.
    detached: true,
    stdio: "ignore",
    windowsHide: true,
  });
  let fate: string | undefined;
  child.on("error", (error) => (fate = `could not start (${error.message})`));
  child.on("exit", (code, signal) => (fate = `ended at its start (${signal ?? `exit code ${code}`})`));
  child.unref();
  const isUntaken = (now: RunRecord): boolean =>
    now.status === "running" && now.driver?.number === driver?.number;
  while (fate === undefined) {
    await sleep(DETACH_POLL_MS);
    if (!isUntaken(await runs.read(runId))) return;
  }
  const message = `The driver of run ${runId} ${fate}. Resume the run without --detach, to see why.`;
  const ending = {
    status: "failed",
    error: { name: "Error", message },
    endedAt: new Date().toISOString(),
  } as const;
  const { error } = await runs.update(runId, (now) => (isUntaken(now) ? { ...now, ...ending } : now));
  if (error === ending.error) throw new FanwiseError("DRIVER_DEAD", message);
}

function warnOfReport(runId: string, options: Options): void {
  if (options.report === undefined) return;
  const command = commandFor("report", runId, options);
  printWarning(`A driver in the cloud cannot write ${options.report}. \`${command}\` prints the report.`);
}

function checkNoLocalPaths(args: NonNullable<RunOptions["args"]>, cwd: string): void {
  for (const [name, value] of Object.entries(args)) {
    const path = [String(value), ...String(value).split(",")].find((each) => isLocal(each, cwd));
    if (value === undefined || path === undefined) continue;
    const fact = `${name}=${String(value)} names a path on this machine, which a driver in the cloud cannot see.`;
    // A bare word, as in mode=test, may be the name of a folder by chance.
    if (!/[/\\*]/.test(path) && extname(path) === "")
      printWarning(`${fact} If the job reads it, the run will fail.`);
    else
      throw new FanwiseError(
        "BAD_OPTION",
        `${fact} Copy it to S3 and give its s3:// URL, or leave out --detach.`,
      );
  }
}

function isLocal(path: string, cwd: string): boolean {
  if (path.startsWith("file://")) return true;
  if (!/[\p{L}\p{N}]/u.test(path) || path.includes("://")) return false;
  if (existsSync(resolve(cwd, path))) return true;
  // Of a glob, the folder before its first wildcard.
  const folder = dirname(path.replace(/\*.*/s, "*"));
  if (!path.includes("*") || !/[\p{L}\p{N}]/u.test(folder)) return false;
  return existsSync(resolve(cwd, folder));
}
