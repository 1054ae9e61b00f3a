// 6,400 records in 8 partitions. The first `slow` of them, or every `every`th, take `ms` each.
import { job } from "fanwise";

export default job(async (fw, args) => {
  const [records, ms] = [Number(args.records ?? 6400), Number(args.ms ?? 25)];
  const [slow, every] = [Number(args.slow ?? records / 8), Number(args.every ?? Infinity)];
  const results = await fw
    .range(0, records, 8)
    .map((n) => {
      if (every < Infinity ? n % every === 0 : n < slow)
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
      return 2 * n;
    })
    .collect();
  return { count: results.length, isInOrder: results.every((n, at) => n === 2 * at) };
});
