import { job } from "fanwise";

/** Run with `--partitions`, which is then the count of both the series and the shuffle. */
export default job(async (fw, args) => {
  const [totals] = await fw.sql(args.sql).collect();
  return totals;
});
