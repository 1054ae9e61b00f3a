// `npm run bench -- --help` lists the options. The table goes to standard output, progress to standard error.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir, totalmem } from "node:os";
import { basename, join } from "node:path";
import { messageOf } from "../core/errors.ts";
import { packageRoot } from "../core/package-root.ts";
import { compare, type Comparison, type Engines } from "./compare.ts";
import { type Options, parseOptions } from "./options.ts";
import { CORES, runFanwise } from "./run-fanwise.ts";
import { type Spark, startSpark } from "./run-spark.ts";
import { table } from "./table.ts";
import type { Args, Measurement } from "./workload.ts";

async function bench(options: Options, folder: string): Promise<void> {
  const spark = options.spark ? await startSpark(folder) : undefined;
  try {
    const comparisons: Comparison[] = [];
    for (const workload of options.workloads) {
      const { args, label } = options.input
        ? { args: { input: options.input }, label: basename(options.input) }
        : workload.prepare(options.scale);
      const output = join(folder, "output");
      const checked = (run: (args: Args) => Promise<Measurement>) => async (): Promise<Measurement> => {
        if (workload.takeOutput === undefined) return run(args);
        return { ...(await run({ ...args, output })), answer: workload.takeOutput(output) };
      };
      const engines: Engines = {
        fanwise: checked((all) => runFanwise(workload, all, folder)),
        spark: spark && checked((all) => spark.run(workload, all)),
      };
      comparisons.push(await compare(`${workload.name} (${label})`, engines, options));
    }
    console.log(`${table(comparisons)}\n\n${conditions(options, spark).join("\n")}`);
  } finally {
    await spark?.close();
  }
}

function conditions({ rounds, warmUps }: Options, spark: Spark | undefined): string[] {
  const { version } = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")) as {
    version: string;
  };
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return [
    `- Timed runs: ${rounds} each, with the fastest and slowest in brackets. All answers agree.`,
    `- fanwise ${version} (Node ${process.versions.node}), --concurrency ${CORES}: the whole command, workers included.`,
    ...(spark
      ? [`- ${spark.versions}, local[${CORES}]: the job alone, in one JVM. Warm-up runs: ${warmUps}.`]
      : []),
    `- ${cpus()[0]?.model ?? "Unknown processor"}, ${availableParallelism()} cores, ${memory}, ${process.platform} ${process.arch}.`,
  ];
}

const options = parseOptions();
// Both engines shuffle through this one folder, and so through the same disk.
const folder = mkdtempSync(join(tmpdir(), "fanwise-bench-"));
try {
  await bench(options, folder);
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
