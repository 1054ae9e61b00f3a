import { job } from "fanwise";

export default job(async (fw) => {
  // Neither may hold the coordinator up.
  setInterval(() => undefined, 1000);
  void new Promise(() => undefined);
  const sums = await fw
    .range(0, 100, 2)
    .map((n) => [n % 2, n])
    .reduceByKey((a, b) => a + b, 2)
    .collect();
  const query = fw.sql("SELECT '日本' AS name, count(*) AS n FROM range(7)");
  await query.show();
  return { sums: sums.sort(), rows: await query.collect(), hour: new Date(0).getHours() };
});
