// The commonest words, found twice. `reduceByKey` adds up before the shuffle, and sends each word once from
// each task. `groupByKey` sends every occurrence. Compare the bytes shuffled in the progress lines.
//
//     fanwise run examples/reduce-or-group.ts input=books/
import { job } from "fanwise";
import { sampleBook } from "./lib/sample-data.ts";

const commonestFirst = (a: [string, number], b: [string, number]): number =>
  b[1] - a[1] || (a[0] < b[0] ? -1 : 1);

export default job(async (fw, args) => {
  const ones = fw
    .textFile(args.input ?? (await sampleBook("book.txt")))
    .flatMap((line) => line.split(" "))
    .filter((word) => word !== "")
    .map((word) => [word, 1]);
  const reduced = ones.reduceByKey((a, b) => a + b);
  const grouped = ones.groupByKey().mapValues((values) => [...values].length);
  return {
    reduced: await reduced.takeOrdered(5, commonestFirst),
    grouped: await grouped.takeOrdered(5, commonestFirst),
  };
});
