import { job } from "fanwise";
import { keyOf } from "../keys.ts";

/** With `maps`, the records start in that many partitions. Otherwise a `repartition` puts them in `partitions`. */
export default job(async (fw, args) => {
  const [records, keys, partitions] = [args.records, args.keys, args.partitions].map(Number);
  const numbers = args.maps
    ? fw.range(0, records, Number(args.maps))
    : fw.range(0, records).repartition(partitions);
  const sums = numbers
    .map((number) => [keyOf(number, keys), number] as const)
    .groupByKey(partitions)
    .map(([key, values]) => [...values].reduce((sum, value) => sum + value, key));
  const [rows, total, most] = await sums.aggregate(
    [0, 0, 0],
    ([rows, total, most], sum) => [rows + 1, total + sum, Math.max(most, sum)],
    (a, b) => [a[0] + b[0], a[1] + b[1], Math.max(a[2], b[2])],
  );
  return { rows, total, most };
});
