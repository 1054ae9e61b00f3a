import { job } from "fanwise";

/** The same rows as records.ts, saved as a table with folders. */
export default job(async (fw, args) => {
  fw.read.csv(args.input, { header: false, schema: "n BIGINT" }).createOrReplaceTempView("numbers");
  const rows = fw.sql(
    `SELECT n, total, rpad(n::VARCHAR, greatest($padding, length(n::VARCHAR))::INTEGER, 'x') || 'x' AS text, n % 2 AS odd
     FROM numbers JOIN (SELECT n % 97 AS key, sum(n) AS total FROM numbers GROUP BY key) ON n % 97 = key
     ORDER BY n`,
    { padding: Number(args.padding) },
  );
  await rows.write.mode("overwrite").partitionBy("odd").csv(args.output, { header: false });
  return "saved";
});
