// `npx tsx bench/tuning.ts` prints the simulated figures of docs/tuning.md.
import { pathToFileURL } from "node:url";
import { TUNE_REPEATS_DEFAULT, TUNE_RUNS_DEFAULT } from "../core/limits.ts";
import { textOf } from "../driver/cli/tune-command.ts";
import type { Job } from "../driver/job.ts";
import { dollars, seconds } from "../driver/report/progress.ts";
import { advise, type Tuned } from "../driver/tune/advice.ts";
import { search, stagesOf } from "../driver/tune/search.ts";
import { runTrial, type Trial } from "../driver/tune/trial.ts";
import { Cloud, type CloudOptions, ModelledTasks } from "../simulator/index.ts";

const INPUT = "s3://data/input";
const FILES = 10;
const FILE_BYTES = 1e9;
const COUNTS = [10, 30, 100, 300, 1000, 3000];

export const JOBS = {
  scan: (fw) =>
    fw
      .textFile(INPUT)
      .map((line) => line.length)
      .count(),
  shuffle: (fw) =>
    fw
      .textFile(INPUT)
      .keyBy((line) => line.slice(0, 10))
      .groupByKey()
      .count(),
} satisfies Record<string, Job>;

function cloudWithInput(scale: number, options?: CloudOptions): Cloud {
  const cloud = new Cloud({ seed: 1, ...options, tasks: new ModelledTasks() });
  cloud.objects.imagine(INPUT, FILES, FILE_BYTES * scale);
  return cloud;
}

function trialOn(cloud: Cloud, job: Job, options: Parameters<typeof runTrial>[0]): Promise<Trial> {
  return runTrial(options, { job, args: {}, openVenue: cloud.runner.openVenue, observer: {} });
}

/** What `fanwise tune` would find. Environments stay warm from one run to the next. */
export async function simulateTune(job: Job, scale: number, options?: CloudOptions): Promise<Tuned> {
  const cloud = cloudWithInput(scale, options);
  const bounds = { repeats: TUNE_REPEATS_DEFAULT, maxRuns: TUNE_RUNS_DEFAULT };
  return advise(await search((partitions) => trialOn(cloud, job, { partitions }), bounds));
}

async function main(): Promise<void> {
  console.log("A scan, as written: partitions, the median task, and time and cost when warm and when cold");
  for (const partitions of COUNTS) {
    const cloud = cloudWithInput(1);
    const cold = await trialOn(cloud, JOBS.scan, { partitions, adaptive: false });
    const warm = await trialOn(cloud, JOBS.scan, { partitions, adaptive: false });
    const times = stagesOf(warm.report)[0].tasks.map(({ durationMs }) => durationMs);
    const figures = [warm, cold].flatMap(({ ms, report, error }) => [
      error?.message ?? seconds(ms),
      dollars(report.cost.usd),
    ]);
    console.log(
      [partitions, `${Math.round(times.sort((a, b) => a - b)[times.length >> 1])} ms`, ...figures].join("\t"),
    );
  }
  console.log(`\nTuning a shuffle:\n${textOf(await simulateTune(JOBS.shuffle, 1))}`);
}

if (import.meta.url === pathToFileURL(process.argv[1]).href) await main();
