// The words that two books share. Both counts end in 3 partitions, so the join needs no shuffle of its own.
// With rightPartitions=2 that side, and only that side, moves again.
//
//     fanwise run examples/join-counts.ts left=moby-dick.txt right=emma.txt rightPartitions=3
import { type Dataset, job } from "fanwise";
import { sampleBook } from "./lib/sample-data.ts";

function countWords(lines: Dataset<string>, partitions: number): Dataset<[string, number]> {
  return lines
    .flatMap((line) => line.split(" "))
    .filter((word) => word !== "")
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b, partitions);
}

export default job(async (fw, args) => {
  const left = fw.textFile(args.left ?? (await sampleBook("book.txt")), 4);
  const right = fw.textFile(args.right ?? (await sampleBook("short-book.txt", 5000)), 2);
  const shared = await countWords(left, 3)
    .join(countWords(right, Number(args.rightPartitions ?? 3)))
    .collect();
  return {
    rows: shared.length,
    sumLeft: shared.reduce((sum, [, [count]]) => sum + count, 0),
    sumRight: shared.reduce((sum, [, [, count]]) => sum + count, 0),
    top: shared.sort(([, [a]], [, [b]]) => b - a).slice(0, 5),
  };
});
