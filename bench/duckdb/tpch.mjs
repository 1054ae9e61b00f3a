import { readFileSync } from "node:fs";
import { performance } from "node:perf_hooks";
import { args, query } from "./script.mjs";

for (const table of ["customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier"])
  await query(`CREATE VIEW ${table} AS FROM '${args.input.replaceAll("'", "''")}/${table}.parquet'`);

const [answer, parts] = [{}, {}];
for (const [index, sql] of JSON.parse(readFileSync(`${args.input}/queries.json`, "utf8")).entries()) {
  const startMs = performance.now();
  answer[`Q${index + 1}`] = await query(sql);
  parts[`Q${index + 1}`] = (performance.now() - startMs) / 1000;
}
console.log(JSON.stringify({ answer, parts }));
