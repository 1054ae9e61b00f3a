/** A burst of uploads, each of which starts a run. A second trigger and a person ask for a run in the midst of it. */
import { listAll } from "../../core/store/store.ts";
import type { Job } from "../../driver/job.ts";
import { Cloud, type CloudOptions, Stack } from "../../simulator/index.ts";
import { overtakings, passagesOf, widthOf } from "../../simulator/stack/figures.ts";

export const UPLOADS = 5000;
const BURST_MS = 60_000;

/** Two tasks read, and two sum. */
const countWords: Job = (fw, { url, out }) =>
  fw
    .textFile(url, 2)
    .flatMap((line) => line.split(" "))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b, 2)
    .map(([word, count]) => `${word} ${count}`)
    .saveAsTextFile(out);

export interface Burst {
  readonly cloud: Cloud;
  readonly stack: Stack;
  /** From the first upload to the end of the last run. */
  readonly makespanMs: number;
  /** From an upload to its run's first turn. */
  readonly waitMsMax: number;
  /** Those of the second trigger's run, and of the person's. */
  readonly otherWaitsMs: readonly number[];
  readonly coordinatorsMax: number;
  /** Of all pairs of the burst's runs, the share that started out of the order of their executions. */
  readonly invertedShare: number;
  readonly overtakenMax: number;
  readonly eventsMax: number;
}

/** Fails unless every run has succeeded with its own answer. The uploads come as fast as 5,000 in a minute. */
export async function simulateUploads(count: number, options: CloudOptions): Promise<Burst> {
  const cloud = new Cloud(options);
  const stack = new Stack(cloud);
  const burstMs = (BURST_MS * count) / UPLOADS;
  const asks = [
    ...Array.from({ length: count }, (_, at) => ({
      atMs: (burstMs * at) / count,
      trigger: { name: "Burst" },
    })),
    { atMs: burstMs, trigger: { name: "Other" } },
    { atMs: burstMs, trigger: undefined },
  ];
  for (const [at, { atMs, trigger }] of asks.entries()) {
    const args = { url: `s3://data/in/${at}.txt`, out: `s3://data/out/${at}` };
    cloud.objects.set(args.url, Buffer.from(`a n${at}\nn${at} a a\n`));
    stack.ask(atMs, { runId: `run-${at}`, body: countWords, args, trigger });
  }
  await cloud.settle();

  for (const at of asks.keys()) {
    const { status, error } = await stack.runs.read(`run-${at}`);
    const parts = (await listAll(cloud.objects, `s3://data/out/${at}`)).filter(({ url }) =>
      url.includes("/part"),
    );
    const lines = parts.flatMap(({ url }) =>
      String(cloud.objects.contentAt(url)).split("\n").filter(Boolean),
    );
    if (status !== "succeeded" || String(lines.sort()) !== `a 3,n${at} 2`)
      throw new Error(`Run ${at} is ${status} (${error?.message}), and wrote ${JSON.stringify(lines)}.`);
  }

  const numberOf = ({ runId }: { runId: string }): number => Number(runId.slice("run-".length));
  const all = passagesOf(stack);
  const waits = all
    .toSorted((a, b) => numberOf(a) - numberOf(b))
    .map((run, at) => run.startMs - asks[at].atMs);
  const overtaken = overtakings(all.filter((run) => numberOf(run) < count));
  const executions = [...stack.machine.executions.values()];
  return {
    cloud,
    stack,
    makespanMs: Math.max(...executions.map(({ endMs }) => endMs as number)),
    waitMsMax: Math.max(...waits),
    otherWaitsMs: waits.slice(count),
    coordinatorsMax: widthOf(stack.turns),
    invertedShare: overtaken.reduce((a, b) => a + b, 0) / ((count * (count - 1)) / 2),
    overtakenMax: Math.max(...overtaken),
    eventsMax: Math.max(...executions.map(({ events }) => events)),
  };
}
