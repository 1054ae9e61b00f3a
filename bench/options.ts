import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { Argument, Command, InvalidArgumentError, Option } from "commander";
import { canRun, type Engine, ENGINES } from "./compare.ts";
import { positiveNumber, wholeNumber } from "./numbers.ts";
import type { Workload } from "./workload.ts";
import { WORKLOADS } from "./workloads/index.ts";

export interface Options {
  readonly workloads: readonly Workload[];
  readonly rounds: number;
  readonly warmUps: number;
  readonly scale: number;
  readonly input?: string;
  readonly engines: readonly Engine[];
  /** Each is `name=value`. */
  readonly sparkConf: readonly string[];
  readonly s3: boolean;
}

/** Exits with a usage message when the command line is wrong. */
export function parseOptions(): Options {
  const command = new Command("npm run bench --")
    .description("Runs fanwise beside Scala Spark, DuckDB and Lithops, and checks that their answers agree.")
    .addArgument(
      new Argument("[workloads...]", "all, if none is named").choices(WORKLOADS.map(({ name }) => name)),
    )
    .option("--rounds <n>", "timed runs of each engine", wholeNumber, 5)
    .option("--warm-ups <n>", "runs of Spark before the timed ones", wholeNumber, 2)
    .option("--scale <factor>", "input size, as a multiple of the standard one", positiveNumber, 1)
    .option("--input <path>", "a file or folder of your own, for one named workload", existingPath)
    .option("--engines <names>", "those to run, with commas between", engineNames, [...ENGINES])
    .option("--spark-conf <name=value>", "a setting in place of ours; may be repeated", oneMore, [])
    .addOption(
      new Option("--s3", "in place of the peers: fanwise on MinIO, beside fanwise on files")
        .default(false)
        .conflicts(["engines", "sparkConf", "warmUps"]),
    )
    .parse();

  const options = command.opts<Omit<Options, "workloads">>();
  const hasEngine = (workload: Workload): boolean => options.engines.some((each) => canRun(each, workload));
  const workloads = WORKLOADS.filter((each) =>
    command.args.length === 0 ? hasEngine(each) : command.args.includes(each.name),
  );
  if (!workloads.every(hasEngine)) {
    const names = WORKLOADS.filter(hasEngine).map(({ name }) => name);
    command.error(`error: --engines ${options.engines.join(",")} runs only: ${names.join(", ")}.`);
  }
  if (options.input && !(workloads.length === 1 && workloads[0].readsFiles)) {
    const names = WORKLOADS.filter(({ readsFiles }) => readsFiles).map(({ name }) => name);
    command.error(`error: --input is for one workload that reads files. Name one of: ${names.join(", ")}.`);
  }
  return { ...options, workloads };
}

function engineNames(text: string): Engine[] {
  const names = text.split(",") as Engine[];
  if (names.every((name) => ENGINES.includes(name))) return names;
  throw new InvalidArgumentError(`Use one or more of ${ENGINES.join(",")}.`);
}

function oneMore(setting: string, earlier: string[]): string[] {
  if (setting.includes("=")) return [...earlier, setting];
  throw new InvalidArgumentError("Use a name and a value, such as spark.sql.shuffle.partitions=8.");
}

function existingPath(text: string): string {
  // npm runs scripts in the package's root, and notes where the user was.
  const path = resolve(process.env.INIT_CWD ?? ".", text);
  if (existsSync(path)) return path;
  throw new InvalidArgumentError(`There is nothing at ${path}.`);
}
