// Groups more than fits in memory under one key, and checks that the values come in order.
import { job } from "fanwise";

export default job(async (fw, args) => {
  const count = Math.ceil(Number(args.megabytes) * 1000);
  const [[, seen]] = await fw
    .range(0, count, 8)
    // 7,919 is prime, so this shuffles the numbers unless it divides their count.
    .map((index) => ["key", { rank: (index * 7919) % count, text: String(index).padEnd(1000, ".") }])
    .groupByKeySorted(({ rank }) => rank, 1)
    .mapValues((values) => {
      let [records, bytes, inOrder] = [0, 0, true];
      for (const { rank, text } of values) {
        inOrder &&= rank === records++;
        bytes += text.length;
      }
      return { records, bytes, inOrder, peakRssBytes: process.resourceUsage().maxRSS * 1024 };
    })
    .collect();
  return seen;
});
