// Cheap records in 8 equal partitions, summed by key: work on which adapting can only cost.
import { job } from "fanwise";

export default job(async (fw, args) => {
  const sums = fw
    .range(0, Number(args.records ?? 40_000_000), 8)
    .map((n) => [(n * 7919) % 100_003, n % 10])
    .reduceByKey((a, b) => a + b);
  return sums.values().sum();
});
