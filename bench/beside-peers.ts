/** Runs each workload on fanwise, and on the peers that it is written for. */
import { join } from "node:path";
import { canRun, compare, type Comparison, type Engine } from "./compare.ts";
import type { Options } from "./options.ts";
import { runDuckdb } from "./run-duckdb.ts";
import { CORES, MANIFEST, runFanwise } from "./run-fanwise.ts";
import { lithopsVersions, runLithops } from "./run-lithops.ts";
import { Spark } from "./run-spark.ts";
import { type Findings, partsTable, table } from "./table.ts";
import { answered, trialOf } from "./trial.ts";
import type { Args, Measurement, Workload } from "./workload.ts";

export async function besidePeers(options: Options, folder: string): Promise<Findings> {
  const { workloads, engines, warmUps, sparkConf } = options;
  const enginesOf = (workload: Workload): Engine[] => engines.filter((engine) => canRun(engine, workload));
  const isUsed = (engine: Engine): boolean => workloads.flatMap(enginesOf).includes(engine);
  // These install what is missing, and fail before any time is spent on runs.
  const spark = isUsed("spark") ? new Spark(folder, sparkConf) : undefined;
  const alone = workloads.filter((each) => enginesOf(each).length === 1).map(({ name }) => name);
  const notes = [
    spark &&
      `${[spark.versions, `local[${CORES}]`, ...sparkConf].join(", ")}: the best run. Warm is the job alone, in one JVM ` +
        `(warm-up runs: ${warmUps}). Cold is the whole of spark-submit.`,
    isUsed("duckdb") &&
      `@duckdb/node-api ${MANIFEST.dependencies["@duckdb/node-api"]}, ${CORES} threads: the median of the whole process of a Node script.`,
    isUsed("lithops") &&
      `${lithopsVersions()}, localhost mode, ${CORES} workers: the median of the whole process of a Python script.`,
    alone.length === 0 ? "All answers agree." : `No second engine checked: ${alone.join(", ")}.`,
  ].flatMap((note) => note || []);

  const comparisons: Comparison[] = [];
  try {
    for (const workload of workloads) {
      const { duckdbScript = "", lithopsScript = "", agree, isSparkCold } = workload;
      const trial = trialOf(workload, options);
      const runners: Record<Engine, (args: Args) => Promise<Measurement>> = {
        fanwise: (args) => runFanwise(workload, args, folder),
        spark: (args) => (spark as Spark).run(workload, args),
        duckdb: (args) => runDuckdb(duckdbScript, args, folder),
        lithops: (args) => runLithops(lithopsScript, args, folder),
      };
      const turns = Object.fromEntries(
        enginesOf(workload).map((each) => [
          each,
          () => answered(trial, join(folder, "output"), runners[each]),
        ]),
      );
      const terms = { rounds: options.rounds, warmUps: isSparkCold ? 0 : warmUps, agree };
      const targets = options.scale === 1 && !options.input ? workload.targets : undefined;
      comparisons.push({ ...(await compare(trial.title, turns, terms)), targets, isSparkCold });
    }
  } finally {
    await spark?.close();
  }
  return { tables: [table(comparisons), ...comparisons.flatMap((each) => partsTable(each) ?? [])], notes };
}
