import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { Argument, Command, InvalidArgumentError } from "commander";
import type { Workload } from "./workload.ts";
import { WORKLOADS } from "./workloads/index.ts";

export interface Options {
  readonly workloads: readonly Workload[];
  readonly rounds: number;
  readonly warmUps: number;
  readonly scale: number;
  readonly input?: string;
  readonly spark: boolean;
}

/** Exits with a usage message when the command line is wrong. */
export function parseOptions(): Options {
  const command = new Command("npm run bench --")
    .description("Runs fanwise beside Scala Spark, and checks that their answers agree.")
    .addArgument(
      new Argument("[workloads...]", "all, if none is named").choices(WORKLOADS.map(({ name }) => name)),
    )
    .option("--rounds <n>", "timed runs of each engine", wholeNumber, 5)
    .option("--warm-ups <n>", "runs of Spark before the timed ones", wholeNumber, 2)
    .option("--scale <factor>", "input size, as a multiple of the standard one", positiveNumber, 1)
    .option("--input <path>", "a file or folder of your own, for one named workload", existingPath)
    .option("--no-spark", "time fanwise alone")
    .parse();

  const options = command.opts<Omit<Options, "workloads">>();
  const workloads = WORKLOADS.filter(({ name }) => command.args.length === 0 || command.args.includes(name));
  if (options.input && !(workloads.length === 1 && workloads[0].readsFiles)) {
    const names = WORKLOADS.filter(({ readsFiles }) => readsFiles).map(({ name }) => name);
    command.error(`error: --input is for one workload that reads files. Name one of: ${names.join(", ")}.`);
  }
  return { ...options, workloads };
}

function wholeNumber(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Use a whole number of at least 1.");
}

function positiveNumber(text: string): number {
  const value = Number(text);
  if (Number.isFinite(value) && value > 0) return value;
  throw new InvalidArgumentError("Use a number above 0, such as 0.1.");
}

function existingPath(text: string): string {
  // npm runs scripts in the package's root, and notes where the user was.
  const path = resolve(process.env.INIT_CWD ?? ".", text);
  if (existsSync(path)) return path;
  throw new InvalidArgumentError(`There is nothing at ${path}.`);
}
