// `npx tsx bench/limits.ts --help` lists the options. It runs what `npm run build` made.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { Argument, Command } from "commander";
import { TASK_MEMORY_MB_DEFAULT } from "../core/limits.ts";
import { type Run, runCapped } from "./capped.ts";
import type { Case } from "./limits/case.ts";
import { CASES } from "./limits/cases.ts";
import { positiveNumber } from "./numbers.ts";
import { CORES } from "./run-fanwise.ts";
import { markdown } from "./table.ts";

const DRIVER_HEAP_MB = 2048;

const command = new Command("npx tsx bench/limits.ts")
  .description("Goes past each limit, and just below it, at full size. Fails unless each ends as it should.")
  .addArgument(new Argument("[cases...]", "all, if none is named").choices(Object.keys(CASES)))
  .option("--seconds <cap>", "the CPU time that ends a case", positiveNumber, 60)
  .option(
    "--megabytes <cap>",
    "the resident size, of any one process, that ends a case",
    positiveNumber,
    3072,
  )
  .parse();
const { seconds, megabytes } = command.opts<{ seconds: number; megabytes: number }>();

/** Nothing if it ended as it should. */
function faultOf({ refusal, answer }: Case, { end, stdout, stderr, report }: Run): string | undefined {
  if (end !== (refusal ? 1 : 0)) return typeof end === "string" ? end : `exit code ${end}`;
  const tasks = report?.jobs.flatMap(({ stages }) => stages.flatMap((stage) => stage.tasks)) ?? [];
  if (tasks.some(({ attempt, status }) => attempt > 0 && status === "failed")) return "tried again";
  if (refusal) return refusal.test(stderr) ? undefined : "another message";
  return isDeepStrictEqual(JSON.parse(stdout), answer) ? undefined : "wrong answer";
}

function messageIn(stderr: string): string {
  return (/^error: .*(\n {2}\S.*)*/m.exec(stderr)?.[0] ?? stderr.trim()).slice(0, 600);
}

const rows: string[][] = [];
for (const name of command.args.length > 0 ? command.args : Object.keys(CASES)) {
  const { input, refusal, taskMb = TASK_MEMORY_MB_DEFAULT, driverHeapMb = DRIVER_HEAP_MB } = CASES[name];
  const folder = mkdtempSync(join(tmpdir(), "fanwise-limits-"));
  try {
    input?.(join(folder, "input"));
    const run = await runCapped({
      job: join(import.meta.dirname, "limits", "job.ts"),
      args: { case: name, input: "input" },
      ...{ folder, taskMb, driverHeapMb, concurrency: CORES, capSeconds: seconds, capMb: megabytes },
    });
    const { driver, workers, wallSeconds, stderr } = run;
    const fault = faultOf(CASES[name], run);
    if (fault) process.exitCode = 1;
    rows.push([
      ...[name, fault ? `FAILED: ${fault}` : refusal ? "refused" : "right"],
      ...[wallSeconds, driver.cpuSeconds + workers.cpuSeconds].map((time) => `${time.toFixed(1)} s`),
      ...[driver, workers].map(({ peakMb }) => `${Math.round(peakMb)} MiB`),
    ]);
    console.error([rows.at(-1)?.join(", "), messageIn(stderr)].filter(Boolean).join("\n  "));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
console.log(markdown(["Case", "End", "Wall", "CPU", "Driver's peak", "A worker's peak"], rows));
