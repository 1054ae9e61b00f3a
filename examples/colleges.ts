// Averages the fees of colleges by state. The CSV is shuffled by state once, as it is saved. The saved data
// remembers that, so the average takes one stage and no shuffle, in this run and in any later one.
//
//     fanwise run examples/colleges.ts input=colleges.csv out=by-state/    save as Parquet
//     fanwise run examples/colleges.ts saved=by-state/
//     fanwise run examples/colleges.ts input=colleges.csv table=colleges   or as a bucketed table
//     fanwise run examples/colleges.ts savedTable=colleges
//
// `input` needs the columns STABBR and TUITIONFEE_OUT. With --backend aws, `out` must be an s3:// URL.
import { type Args, avg, type DataFrame, type FanwiseContext, job } from "fanwise";
import { sampleColleges } from "./lib/sample-colleges.ts";
import { SAMPLES } from "./lib/sample-data.ts";

export default job(async (fw, args) => {
  const colleges = await placedByState(fw, args);
  const rows = await colleges.groupBy("STABBR").agg(avg("TUITIONFEE_OUT").as("fee")).collect();
  return Object.fromEntries(rows.map(({ STABBR, fee }) => [STABBR, fee]).sort());
});

async function placedByState(fw: FanwiseContext, args: Args): Promise<DataFrame> {
  if (args.saved) return fw.read.parquet(args.saved);
  if (args.savedTable) return fw.table(args.savedTable);

  const colleges = fw.read.csv(args.input ?? (await sampleColleges()), {
    nullValues: ["NULL", "PrivacySuppressed"],
  });
  if (args.table) {
    await colleges.write.mode("overwrite").bucketBy(10, "STABBR").saveAsTable(args.table);
    return fw.table(args.table);
  }
  const out = args.out ?? `${SAMPLES}/colleges-by-state`;
  await colleges.repartition(10, "STABBR").write.mode("overwrite").parquet(out);
  return fw.read.parquet(out);
}
