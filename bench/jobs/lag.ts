import { abs, col, count, job, lag, sum, Window } from "fanwise";

export default job(async (fw, args) => {
  const before = lag("value").over(Window.partitionBy("id").orderBy("ts"));
  const [totals] = await fw.read
    .parquet(args.input)
    .withColumn("step", col("value").minus(before))
    .agg(count("step").as("steps"), sum(abs("step")).as("movement"))
    .collect();
  return totals;
});
