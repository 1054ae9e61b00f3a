// Shows which operators a partitioning serves. After `repartition(n, "id", "ts")`, rows that share both columns
// lie together, so grouping by both needs no shuffle. One sensor's rows are spread over every partition, though,
// so a window over `id` has to shuffle again. Partitioning by `id` alone serves both. The job prints each plan.
//
//     fanwise run examples/time-series.ts input=readings.csv partitions=8 by=id,ts
//
// `input` is CSV with the columns id, ts and value.
import { abs, avg, col, job, lag, sum, Window, writeFile } from "fanwise";
import { SAMPLES } from "./lib/sample-data.ts";

export default job(async (fw, args) => {
  const readings = fw.read
    .csv(args.input ?? (await sampleReadings()))
    .repartition(Number(args.partitions ?? 8), ...(args.by ?? "id,ts").split(","));

  const moments = readings.groupBy("id", "ts").agg(avg("value").as("value"));
  console.log(`One value for each sensor and time:\n${await moments.explain()}\n`);

  const before = lag("value").over(Window.partitionBy("id").orderBy("ts"));
  const steps = readings.withColumn("step", col("value").minus(before));
  console.log(`The step from each reading to the next:\n${await steps.explain()}\n`);

  const count = await moments.count();
  const [{ movement }] = await steps.agg(sum(abs("step")).as("movement")).collect();
  return { moments: count, movement };
});

/** 100 sensors, each read once a second for 100 seconds. */
async function sampleReadings(): Promise<string> {
  const lines = Array.from({ length: 10_000 }, (_, i) => {
    const time = new Date(Math.floor(i / 100) * 1000).toISOString().slice(0, 19).replace("T", " ");
    return `${i % 100},${time},${(i * i) % 1009}\n`;
  });
  await writeFile(`${SAMPLES}/readings.csv`, `id,ts,value\n${lines.join("")}`);
  return `${SAMPLES}/readings.csv`;
}
