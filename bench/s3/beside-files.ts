/** Runs each workload with its input, output and store in MinIO, in turns with the same on files. */
import { join } from "node:path";
import type { RunReport } from "../../driver/report/report.ts";
import { referee } from "../compare.ts";
import { fromCondaForge } from "../install.ts";
import type { Options } from "../options.ts";
import { runFanwise, type Setting } from "../run-fanwise.ts";
import type { Findings } from "../table.ts";
import { answered, type Trial, trialOf } from "../trial.ts";
import type { Args, Measurement } from "../workload.ts";
import { moveOut, uploaded } from "./copy.ts";
import { BUCKET, MINIO, type Minio, startMinio } from "./minio.ts";
import { type S3Comparison, timeTable, trafficTable } from "./tables.ts";
import { type Served, traced } from "./trace.ts";
import { fewestFor, trafficOf } from "./traffic.ts";

export async function besideFiles(options: Options, folder: string): Promise<Findings> {
  const minio = await startMinio(fromCondaForge(MINIO), join(folder, "minio"));
  const comparisons: S3Comparison[] = [];
  try {
    for (const workload of options.workloads)
      comparisons.push(await compareStores(trialOf(workload, options), minio, options.rounds, folder));
  } finally {
    await minio.close();
  }
  const notes = [
    `${MINIO.spec.replace("=", " ")}, on loopback. It shares the cores and the disk with fanwise.`,
    "Requests and bytes are from MinIO's trace of one more run. Brackets there hold the fewest possible for its plan.",
    "All answers agree.",
  ];
  return { tables: [timeTable(comparisons), trafficTable(comparisons)], notes };
}

export async function compareStores(
  trial: Trial,
  minio: Minio,
  rounds: number,
  folder: string,
): Promise<S3Comparison> {
  const { workload, title } = trial;
  const check = referee(title, workload.agree);
  const output = join(folder, "output");
  const input = await uploaded(minio.client, trial.args);
  const remote = { ...trial, args: input.args };
  const setting: Setting = { flags: ["--store", `s3://${BUCKET}/store`], env: minio.env };
  let savedSizes: number[] = [];
  const inMinio = (run: (args: Args) => Promise<Measurement>): Promise<Measurement> =>
    answered(remote, output, async (args) => {
      const measured = await run(args.output ? { ...args, output: `s3://${BUCKET}/output` } : args);
      const saved = await moveOut(minio.client, "output/", output);
      savedSizes = [...saved].flatMap(([name, size]) => (name.startsWith("part-") ? [size] : []));
      return measured;
    });

  // Tracing takes MinIO's time, so this run is not among the timed ones.
  let report: RunReport | undefined;
  let served: Served[] = [];
  const counted = await inMinio(async (args) => {
    const run = (): Promise<Measurement> =>
      runFanwise(workload, args, folder, { ...setting, onReport: (given) => (report = given) });
    const { value, requests } = await traced(minio, run);
    served = requests;
    return value;
  });
  check("traced run", counted);
  const fewest = fewestFor(report as RunReport, { inputBytes: input.bytes, saved: savedSizes });

  const [onFiles, onS3]: Measurement[][] = [[], []];
  for (let i = 1; i <= rounds; i++) {
    onFiles.push(
      check(`files run ${i}`, await answered(trial, output, (args) => runFanwise(workload, args, folder))),
    );
    onS3.push(check(`MinIO run ${i}`, await inMinio((args) => runFanwise(workload, args, folder, setting))));
  }
  return { title, onFiles, onS3, served: trafficOf(served), fewest };
}
