import { job } from "fanwise";

// The body runs on the driver. The callbacks run in tasks, one for each partition.
export default job(async (fw, args) => {
  // An upload gives `url`, and the command line `input=`.
  const input = args.url ?? args.input;
  if (input === undefined) throw new Error("Name a file or a folder, as in input=data/.");

  const counts = fw
    .textFile(input)
    .flatMap((line) => line.toLowerCase().match(/\p{L}+/gu) ?? [])
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b);
  return counts.sortBy(([word, count]) => [-count, word]).take(Number(args.top ?? 5));
});
