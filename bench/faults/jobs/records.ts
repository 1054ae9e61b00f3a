import { job } from "fanwise";

/** Gives each number the sum of all with its remainder by 97, and saves them in order. */
export default job(async (fw, args) => {
  const padding = Number(args.padding);
  const numbers = fw.textFile(args.input).map((line) => [Number(line) % 97, Number(line)]);
  await numbers
    .mapValues((n) => ({ n, text: String(n).padEnd(padding, "x") }))
    .join(numbers.reduceByKey((a, b) => a + b))
    .sortBy(([, [{ n }]]) => n)
    .map(([, [{ n, text }, sum]]) => `${n},${sum},${text}x`)
    .saveAsTextFile(args.output, { mode: "overwrite" });
  return "saved";
});
