// `input` is a folder with TABLE.parquet and queries.json. `queries=1,6` runs only those.
import { job, readFile } from "fanwise";

const TABLES = ["customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier"];

export default job(async (fw, args) => {
  for (const table of TABLES)
    fw.read.parquet(`${args.input}/${table}.parquet`).createOrReplaceTempView(table);
  const queries = JSON.parse(String(await readFile(`${args.input}/queries.json`))) as string[];
  const numbers = args.queries?.split(",").map(Number) ?? queries.map((_, index) => index + 1);

  const answer: Record<string, unknown[][]> = {};
  const parts: Record<string, number> = {};
  for (const number of numbers) {
    const startMs = performance.now();
    answer[`Q${number}`] = (await fw.sql(queries[number - 1]).collect()).map((row) => Object.values(row));
    parts[`Q${number}`] = (performance.now() - startMs) / 1000;
  }
  return { answer, parts };
});
