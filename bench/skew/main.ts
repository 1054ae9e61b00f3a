/**
 * What adapting gains on skewed work, and what it costs on even work. Each case is two commands that take turns.
 *
 *     npx tsx bench/skew/main.ts [--rounds 5] [--scale 1] [CASE…]
 */
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { packageRoot } from "../../core/package-root.ts";
import type { RunReport, TaskReport } from "../../driver/report/report.ts";
import { timeProcess } from "../run-fanwise.ts";

interface Case {
  command(scale: number): string;
  /** Added to the command for the run that it is set against. */
  readonly against: string;
  /** The work of a task. The table gives the largest share that one has of its stage's. */
  work(task: TaskReport): number;
}

const made = (task: TaskReport): number => task.recordsOut;
const primes = (scale: number): string => `examples/primes.ts n=${Math.round(2e6 * scale)}`;
const slow = (scale: number): string => `bench/skew/slow-start.ts ms=${25 * scale} --concurrency 8`;

export const CASES: Readonly<Record<string, Case>> = {
  primes: { command: primes, against: "repartition=8", work: made },
  "primes-8": {
    command: (scale) => `${primes(scale)} --concurrency 8`,
    against: "repartition=8",
    work: made,
  },
  "slow-start": { command: slow, against: "--no-adaptive", work: (task) => task.durationMs },
  "even-waiting": { command: (scale) => `${slow(scale)} every=8`, against: "--no-adaptive", work: made },
  "even-computing": {
    command: (scale) => `bench/skew/even.ts records=${Math.round(4e7 * scale)}`,
    against: "--no-adaptive",
    work: made,
  },
  join: {
    command: (scale) =>
      `bench/skew/join.ts records=${Math.round(6e6 * scale)} --concurrency 8 --no-broadcast`,
    against: "--no-adaptive",
    work: (task) => task.shuffleRead.records,
  },
};

interface Run {
  readonly seconds: number;
  readonly share: number;
  readonly tasks: number;
  readonly answer: string;
}

async function runOnce(command: string, work: Case["work"]): Promise<Run> {
  const folder = mkdtempSync(join(tmpdir(), "fanwise-skew-"));
  try {
    const [job, ...args] = command.split(" ");
    const cli = [process.execPath, join(packageRoot(), "dist", "cli.cjs"), "run", join(packageRoot(), job)];
    const { stdout, wallSeconds } = await timeProcess(folder, [...cli, ...args, "--report", "report.json"]);
    const { jobs, requests } = JSON.parse(readFileSync(join(folder, "report.json"), "utf8")) as RunReport;
    const sum = (amounts: number[]): number => amounts.reduce((a, b) => a + b, 0);
    const [busiest] = jobs
      .flatMap(({ stages }) => stages.map(({ tasks }) => tasks.map(work)))
      .sort((a, b) => sum(b) - sum(a));
    const share = Math.max(...busiest) / sum(busiest);
    return { seconds: wallSeconds, share, tasks: requests.invoke, answer: stdout.trim() };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Throws unless every run gives the same answer. */
export async function measure(name: string, scale: number, rounds: number): Promise<[Run[], Run[]]> {
  const { command, against, work } = CASES[name];
  const [adapted, other]: Run[][] = [[], []];
  for (let round = 0; round < rounds; round++) {
    adapted.push(await runOnce(command(scale), work));
    other.push(await runOnce(`${command(scale)} ${against}`, work));
  }
  const answers = new Set([...adapted, ...other].map(({ answer }) => answer));
  if (answers.size > 1) throw new Error(`The answers of ${name} differ: ${[...answers].join(" and ")}`);
  return [adapted, other];
}

function describe(runs: readonly Run[]): string {
  const ranked = (name: "seconds" | "share" | "tasks"): number[] =>
    runs.map((run) => run[name]).sort((a, b) => a - b);
  const [times, middle] = [ranked("seconds").map((seconds) => seconds.toFixed(2)), runs.length >> 1];
  const share = (100 * (ranked("share").at(-1) as number)).toFixed(0);
  return `${times[middle]} s (${times[0]}–${times.at(-1)}) | ${ranked("tasks")[middle]} | ${share}%`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const options = {
    rounds: { type: "string", default: "5" },
    scale: { type: "string", default: "1" },
  } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const unknown = positionals.find((name) => !Object.hasOwn(CASES, name));
  if (unknown)
    throw new Error(`There is no case ${unknown}. The cases are ${Object.keys(CASES).join(", ")}.`);
  console.log("| Case | Time | Tasks | Most in one | Against | Time | Tasks | Most in one |");
  console.log(`${"| --- ".repeat(8)}|`);
  for (const name of positionals.length > 0 ? positionals : Object.keys(CASES)) {
    const [adapted, other] = await measure(name, Number(values.scale), Number(values.rounds));
    console.log(`| ${name} | ${describe(adapted)} | \`${CASES[name].against}\` | ${describe(other)} |`);
  }
}
