import { abs, col, count, job, lag, max, sum, Window } from "fanwise";

/** `by` names the keys of the `groupBy` or the window that follows the `repartition`. */
export default job(async (fw, args) => {
  const by = args.by.split(",");
  const placed = fw.read.parquet(args.input).repartition(Number(args.partitions), "id", "ts");
  const before = lag("value", 1, 0).over(Window.partitionBy(...by).orderBy("ts"));
  const steps =
    args.then === "window"
      ? placed.withColumn("step", abs(col("value").minus(before)))
      : placed.groupBy(...by).agg(sum("value").as("step"));
  const [totals] = await steps
    .agg(count("step").as("rows"), sum("step").as("total"), max("step").as("most"))
    .collect();
  return totals;
});
