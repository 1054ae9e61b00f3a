/** Jobs at sizes that no one machine can run, on the simulator's modelled tasks. */
import { strictEqual } from "node:assert";
import { KIB } from "../../core/limits.ts";
import { emptyMetrics } from "../../core/messages.ts";
import { listAll } from "../../core/store/store.ts";
import type { Job } from "../../driver/job.ts";
import type { RunReport } from "../../driver/report/report.ts";
import { Cloud, type CloudOptions, MODEL, ModelledTasks } from "../../simulator/index.ts";
import type { Tasks } from "../../simulator/lambda.ts";
import { resultOf } from "../../simulator/modelled/tasks.ts";

export interface Simulated {
  readonly title: string;
  readonly cloud: Cloud;
  readonly report: RunReport;
  /** Figures that only this case has. */
  readonly more: readonly (readonly [name: string, value: string])[];
}

/** Each fails if a record is lost or counted twice. `scale` is 1 for the standard size. */
export const CASES = { shuffle, sort, files, "files-driver": filesForDriver };

const INPUT = "s3://data/input";
const OUTPUT = "s3://data/output";
const SHUFFLE_RECORDS_PER_MAP = 10_000;
const SORT_FILE_BYTES = 1e9;
const SMALL_FILE_BYTES = 64 * KIB;
const SMALL_FILE_LINES = Math.ceil(SMALL_FILE_BYTES / MODEL.recordBytes);

export const whole = (value: number): string => Math.round(value).toLocaleString("en-US");

async function shuffle(scale: number, options?: CloudOptions): Promise<Simulated> {
  const width = Math.ceil(10_000 * scale);
  const records = width * SHUFFLE_RECORDS_PER_MAP;
  const cloud = new Cloud({ ...options, tasks: new ModelledTasks() });
  const job: Job<number> = (fw) =>
    fw
      .range(0, records, width)
      .keyBy((n) => n)
      .partitionBy(width)
      .count();
  const { result, report } = await cloud.run(job);
  strictEqual(result, records);
  return {
    title: `A shuffle of ${whole(records)} records, from ${whole(width)} partitions to ${whole(width)}`,
    cloud,
    report,
    more: [["One request for each pair would cost", `$${(width ** 2 * cloud.model.getUsd).toFixed(2)}`]],
  };
}

async function sort(scale: number, options?: CloudOptions): Promise<Simulated> {
  const count = Math.ceil(1000 * scale);
  const bytes = count * SORT_FILE_BYTES;
  const cloud = new Cloud({ ...options, tasks: new ModelledTasks() });
  cloud.objects.imagine(INPUT, count, SORT_FILE_BYTES);
  const job: Job<void> = (fw) =>
    fw
      .textFile(INPUT)
      .sortBy((line) => line.slice(0, 10))
      .saveAsTextFile(OUTPUT);
  const { report } = await cloud.run(job, { concurrency: count });
  const parts = (await listAll(cloud.objects, OUTPUT)).filter(({ url }) => url.endsWith(".txt"));
  strictEqual(
    parts.reduce((sum, { size }) => sum + size, 0),
    bytes,
  );
  // Any sort through S3 reads the input, writes and reads the shuffle, and writes the output.
  const limitSeconds = (4 * bytes) / count / cloud.model.functionBytesPerSecond;
  return {
    title: `A sort of ${whole(bytes / 1e9)} GB on ${whole(count)} functions`,
    cloud,
    report,
    more: [
      ["Bandwidth limit, for four passes", `${limitSeconds.toFixed(1)} s`],
      ["Time, as a multiple of that", (report.durationMs / 1000 / limitSeconds).toFixed(2)],
    ],
  };
}

async function files(scale: number, options?: CloudOptions): Promise<Simulated> {
  const count = Math.ceil(1e6 * scale);
  const cloud = new Cloud({ tasks: new ModelledTasks(), ...options });
  cloud.objects.imagine(INPUT, count, SMALL_FILE_BYTES);
  const more: [string, string][] = [];
  const { result, report } = await cloud.run(async (fw) => {
    const lines = fw.textFile(INPUT);
    more.push(
      ["Partitions", whole(await lines.getNumPartitions())],
      ["Time to list and plan", `${(cloud.clock.now() / 1000).toFixed(1)} s`],
      ["Real peak RSS when planned", peakRss()],
    );
    return lines.count();
  });
  strictEqual(result, count * SMALL_FILE_LINES);
  return { title: `A count of the lines in ${whole(count)} files of 64 KiB`, cloud, report, more };
}

/** A thousand modelled tasks take more memory than their driver. These hold nothing, so the peak is the driver's. */
async function filesForDriver(scale: number, options?: CloudOptions): Promise<Simulated> {
  const tasks: Tasks = {
    async run(_, { slices }, invocation) {
      invocation.compute(1000);
      const counts = slices.map((slice) =>
        slice.kind === "files" ? slice.splits.length * SMALL_FILE_LINES : 0,
      );
      return { kind: "done", result: resultOf(counts), metrics: emptyMetrics() };
    },
  };
  const simulated = await files(scale, { ...options, tasks });
  return { ...simulated, title: `${simulated.title}, by tasks that read nothing and take a second` };
}

export function peakRss(): string {
  return `${whole(process.resourceUsage().maxRSS / 1024)} MB`;
}
