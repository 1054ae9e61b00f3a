// `npx tsx bench/scale/main.ts --help` lists the options. It runs what `npm run build` made.
import { Argument, Command } from "commander";
import { positiveNumber } from "../numbers.ts";
import { CORES } from "../run-fanwise.ts";
import { markdown } from "../table.ts";
import { CASES } from "./cases.ts";
import { measure } from "./measure.ts";

const command = new Command("npx tsx bench/scale/main.ts")
  .description("Measures what a task costs when there are thousands, and checks each answer.")
  .addArgument(new Argument("[cases...]", "all, if none is named").choices(Object.keys(CASES)))
  .option("--scale <factor>", "partitions, as a multiple of the standard count", positiveNumber, 1)
  .option("--flags <text>", "more for fanwise run, such as '--partitions 2000'")
  .parse();
const { scale, flags } = command.opts<{ scale: number; flags?: string }>();

const count = (value: number): string => Math.round(value).toLocaleString("en-US");
const rows: string[][] = [];
for (const name of command.args.length > 0 ? command.args : Object.keys(CASES)) {
  const figures = await measure(CASES[name](scale), flags?.split(" "));
  const { report, wallSeconds, cpuSeconds, driverCpuSeconds, driverPeakMb } = figures;
  for (const { id, operators, tasks } of report.jobs.flatMap(({ stages }) => stages)) {
    const meanMs = tasks.reduce((sum, { durationMs }) => sum + durationMs, 0) / tasks.length;
    console.error(
      `${name}, stage ${id}: ${count(tasks.length)} × ${meanMs.toFixed(2)} ms, ${operators.join(" → ")}`,
    );
  }
  const { invoke, get, put, list } = report.requests;
  const perTask = (seconds: number): string => `${((seconds * 1000) / invoke).toFixed(2)} ms`;
  rows.push([
    ...[name, count(invoke), `${wallSeconds.toFixed(1)} s`],
    ...[wallSeconds * CORES, cpuSeconds, driverCpuSeconds].map(perTask),
    ...[`${count(driverPeakMb)} MB`, count(invoke + get + put + list)],
  ]);
}
const header = [
  "Case",
  "Tasks",
  "Wall",
  "Slot per task",
  "CPU per task",
  "Of it the driver's",
  "Driver's peak",
  "Requests",
];
console.log(markdown(header, rows));
console.log(`\nAll answers agree. --concurrency ${CORES}, and the times are those of the whole command.`);
