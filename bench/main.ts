// `npm run bench -- --help` lists the options. The table goes to standard output, progress to standard error.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir, totalmem } from "node:os";
import { basename, join } from "node:path";
import { messageOf } from "../core/errors.ts";
import { packageRoot } from "../core/package-root.ts";
import { compare, type Comparison, type Engines } from "./compare.ts";
import { type Options, parseOptions } from "./options.ts";
import { runDuckdb } from "./run-duckdb.ts";
import { CORES, runFanwise } from "./run-fanwise.ts";
import { type Spark, startSpark } from "./run-spark.ts";
import { partsTable, table } from "./table.ts";
import type { Args, Measurement } from "./workload.ts";

async function bench(options: Options, folder: string): Promise<void> {
  const spark = options.engines.includes("spark") ? await startSpark(folder, options.sparkConf) : undefined;
  try {
    const comparisons: Comparison[] = [];
    for (const workload of options.workloads) {
      const { args, label } = options.input
        ? { args: { input: options.input }, label: basename(options.input) }
        : workload.prepare(options.scale);
      const output = join(folder, "output");
      const checked = (run: (args: Args) => Promise<Measurement>) => async (): Promise<Measurement> => {
        if (workload.takeOutput)
          return { ...(await run({ ...args, output })), answer: workload.takeOutput(output) };
        const measured = await run(args);
        return workload.hasParts ? { ...measured, ...(measured.answer as Partial<Measurement>) } : measured;
      };
      const { duckdbScript, agree } = workload;
      const able: Engines = {
        fanwise: checked((all) => runFanwise(workload, all, folder)),
        spark: spark && checked((all) => spark.run(workload, all)),
        duckdb: duckdbScript ? checked((all) => runDuckdb(duckdbScript, all, folder)) : undefined,
      };
      const engines = Object.fromEntries(options.engines.map((engine) => [engine, able[engine]]));
      comparisons.push(await compare(`${workload.name} (${label})`, engines, { ...options, agree }));
    }
    const tables = [table(comparisons), ...comparisons.flatMap((each) => partsTable(each) ?? [])];
    console.log([...tables, conditions(options, spark).join("\n")].join("\n\n"));
  } finally {
    await spark?.close();
  }
}

function conditions(
  { workloads, engines, rounds, warmUps, sparkConf }: Options,
  spark: Spark | undefined,
): string[] {
  const { version, dependencies } = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")) as {
    version: string;
    dependencies: Record<string, string>;
  };
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const alone = workloads
    .filter(
      ({ duckdbScript }) => engines.filter((engine) => engine !== "duckdb" || duckdbScript).length === 1,
    )
    .map(({ name }) => name);
  const checked =
    alone.length === 0 ? "All answers agree." : `No second engine checked: ${alone.join(", ")}.`;
  return [
    `Timed runs: ${rounds} each, with the fastest and slowest in brackets. ${checked}`,
    engines.includes("fanwise") &&
      `fanwise ${version} (Node ${process.versions.node}), --concurrency ${CORES}: the whole command, workers included.`,
    spark &&
      `${[spark.versions, `local[${CORES}]`, ...sparkConf].join(", ")}: the job alone, in one JVM. Warm-up runs: ${warmUps}.`,
    engines.includes("duckdb") &&
      workloads.some(({ duckdbScript }) => duckdbScript) &&
      `@duckdb/node-api ${dependencies["@duckdb/node-api"]}, ${CORES} threads: the whole process of a Node script.`,
    `${cpus()[0]?.model ?? "Unknown processor"}, ${availableParallelism()} cores, ${memory}, ${process.platform} ${process.arch}.`,
  ].flatMap((line) => (line ? [`- ${line}`] : []));
}

const options = parseOptions();
// All engines shuffle through this one folder, and so through the same disk.
const folder = mkdtempSync(join(tmpdir(), "fanwise-bench-"));
try {
  await bench(options, folder);
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
