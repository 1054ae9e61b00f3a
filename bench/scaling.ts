// `npx tsx bench/scaling.ts --help` lists the options. It runs what `npm run build` made.
import { deepStrictEqual } from "node:assert";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Argument, Command } from "commander";
import { type Run, runCapped } from "./capped.ts";
import { positiveNumber } from "./numbers.ts";
import type { Axis } from "./scaling/axis.ts";
import { DATASETS } from "./scaling/datasets.ts";
import { FRAMES } from "./scaling/frames.ts";
import { markdown } from "./table.ts";

const GROWTH = 10;
/** Small enough that the larger inputs do not fit. DuckDB needs more to start with. */
const KINDS = [
  { axes: DATASETS, idle: "idle", taskMb: 256 },
  { axes: FRAMES, idle: "idle-sql", taskMb: 512 },
];
const CAPS = { driverHeapMb: 1024, capSeconds: 90, capMb: 2048 };

const command = new Command("npx tsx bench/scaling.ts")
  .description(
    "Measures CPU time and peak memory for an input, and for ten times as much. Checks each answer.",
  )
  .addArgument(
    new Argument("[axes...]", "all, if none is named").choices(Object.keys({ ...DATASETS, ...FRAMES })),
  )
  .option("--scale <factor>", "both sizes, as a multiple of the standard ones", positiveNumber, 1)
  .parse();
const { scale } = command.opts<{ scale: number }>();

async function measure(name: string, taskMb: number, n: number, axis?: Axis): Promise<Run> {
  const folder = mkdtempSync(join(tmpdir(), "fanwise-scaling-"));
  try {
    axis?.input?.(join(folder, "input"), n);
    const [job, args] = [join(import.meta.dirname, "scaling", "job.ts"), { axis: name, n, input: "input" }];
    const run = await runCapped({ job, args, folder, taskMb, concurrency: 1, ...CAPS });
    if (run.end !== 0) throw new Error(`At ${n} it ended with ${run.end}. ${run.stderr}`);
    deepStrictEqual(JSON.parse(run.stdout), axis?.answer?.(n) ?? n);
    return run;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const cpuOf = ({ driver, workers }: Run): number => driver.cpuSeconds + workers.cpuSeconds;

const rows: string[][] = [];
for (const { axes, idle, taskMb } of KINDS) {
  const names = Object.keys(axes).filter((name) => command.args.length === 0 || command.args.includes(name));
  if (names.length === 0) continue;
  const idleSeconds = Math.min(cpuOf(await measure(idle, taskMb, 1)), cpuOf(await measure(idle, taskMb, 1)));
  console.error(`${idle}: ${idleSeconds.toFixed(2)} s of CPU, with --memory ${taskMb}`);
  for (const name of names) {
    const axis = axes[name];
    const n = Math.ceil(axis.size * scale);
    try {
      const runs = [await measure(name, taskMb, n, axis), await measure(name, taskMb, GROWTH * n, axis)];
      const both = (figure: (run: Run) => number, digits = 0): string =>
        runs.map((run) => figure(run).toFixed(digits)).join(" → ");
      const [less, more] = runs.map((run) => cpuOf(run) - idleSeconds);
      rows.push([
        ...[`\`${name}\``, axis.what, n.toLocaleString("en-US")],
        both(({ driver }) => driver.cpuSeconds, 1),
        both(({ workers }) => workers.cpuSeconds, 1),
        // Below this, the smaller time is mostly noise.
        less < 0.1 ? "–" : (more / less).toFixed(1),
        both(({ driver }) => driver.peakMb),
        both(({ workers }) => workers.peakMb),
      ]);
      console.error(rows.at(-1)?.join(", "));
    } catch (error) {
      process.exitCode = 1;
      console.error(`${name} FAILED. ${(error as Error).message}`);
    }
  }
}
const header = ["Axis", "What grows", "From", "Driver's CPU, s", "Worker's CPU, s", "Growth"];
console.log(markdown([...header, "Driver's peak, MiB", "Worker's peak, MiB"], rows));
