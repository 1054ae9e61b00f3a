// Compiled by `types.test.ts`, and never run.
import {
  avg,
  broadcast,
  col,
  concat,
  count,
  type DataFrame,
  type Dataset,
  date_add,
  job,
  lag,
  lit,
  lpad,
  round,
  sum,
  transform,
  trim,
  upper,
  when,
  Window,
} from "fanwise";

interface College {
  STABBR: string;
  TUITIONFEE_OUT: number | null;
}
declare const series: DataFrame;

export const example = job(async (fw, args) => {
  const colleges = fw.read.csv(args.input, { nullValues: ["PrivacySuppressed"] });
  await colleges.repartition(10, "STABBR").write.mode("overwrite").parquet(args.out);
  await colleges.write.bucketBy(10, "STABBR").saveAsTable("colleges");
  await fw.table("colleges").groupBy("STABBR").agg(avg("TUITIONFEE_OUT").as("fee")).show();
  series.withColumn("before", lag("value").over(Window.partitionBy("id").orderBy("ts")));
  colleges.createOrReplaceTempView("c");
  const rows = await fw.sql<College>("SELECT * FROM c WHERE STABBR = $state", { state: "AZ" }).collect();
  return rows.map((row) => row.STABBR.toLowerCase());
});

export async function rowTypes(colleges: DataFrame<College>): Promise<void> {
  const kept: College[] = await colleges
    .where(col("STABBR").isin("AZ", "CA"))
    .sort(col("STABBR").desc())
    .take(3);
  const records: Dataset<College> = colleges.distinct().na.fill(0).toDataset();
  const totals = await colleges.groupBy(["STABBR"]).agg<{ n: number }>({ n: count() }).first();
  const again: DataFrame = records.toDF().join(broadcast(series), ["STABBR"], "left_anti").union(colleges);
  void [kept, totals.n.toFixed(), (await again.first()).anything.at.all];
  series.select(
    trim("a"),
    trim("a", "x"),
    lpad("a", 3),
    round(sum("a"), 1),
    date_add("d", 1),
    ["a", "b"].map(upper),
  );
  series.select(
    concat("a", lit("-"), col("b")),
    transform("a", (x, i) => x.plus(i)),
    when(col("a").gt(1), "many").otherwise(null),
  );

  // @ts-expect-error The row has no such field.
  void (await colleges.first()).fee;
  // @ts-expect-error No such kind of join.
  series.join(colleges, "STABBR", "sideways");
  // @ts-expect-error A filter is a column or SQL.
  series.filter((row: College) => row.STABBR === "AZ");
  // @ts-expect-error A constant needs lit.
  series.withColumn("one", 1);
  // @ts-expect-error The days are missing.
  date_add("d");
  // @ts-expect-error And here is one argument too many.
  upper("a", "b");
}
