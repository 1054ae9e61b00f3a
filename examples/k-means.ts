// Finds k centres among points. The points are parsed once and persisted, and each round's callback captures
// the centres of that round.
//
//     fanwise run examples/k-means.ts input=points.csv k=4 rounds=10
//
// Each line of the input is one point: numbers with commas between them.
import { job, writeFile } from "fanwise";
import { SAMPLES, seeded } from "./lib/sample-data.ts";

type Point = number[];

function nearest(point: Point, centres: readonly Point[]): number {
  const distances = centres.map((centre) => centre.reduce((sum, x, axis) => sum + (x - point[axis]) ** 2, 0));
  return distances.indexOf(Math.min(...distances));
}

export default job(async (fw, args) => {
  const points = fw
    .textFile(args.input ?? (await samplePoints()), 4)
    .map((line): Point => line.split(",").map(Number))
    .persist();

  let centres = await points.take(Number(args.k ?? 4));
  for (let round = 0; round < Number(args.rounds ?? 10); round++) {
    const means = await points
      .map((point) => [nearest(point, centres), { sum: point, count: 1 }])
      .reduceByKey((a, b) => ({ sum: a.sum.map((x, axis) => x + b.sum[axis]), count: a.count + b.count }))
      .mapValues(({ sum, count }) => sum.map((x) => x / count))
      .collectAsMap();
    centres = centres.map((centre, index) => means.get(index) ?? centre);
  }
  return centres;
});

/** Four overlapping clouds. */
async function samplePoints(): Promise<string> {
  const random = seeded(7);
  const near = (): string => (Math.round(random()) * 6 + (random() + random() + random()) * 3).toFixed(3);
  await writeFile(
    `${SAMPLES}/points.csv`,
    Array.from({ length: 20_000 }, () => `${near()},${near()}\n`).join(""),
  );
  return `${SAMPLES}/points.csv`;
}
