import { args, query } from "./script.mjs";

const [[steps, movement]] = await query(
  `SELECT count(step), sum(abs(step))
   FROM (SELECT value - lag(value) OVER (PARTITION BY id ORDER BY ts) AS step FROM read_parquet($1))`,
  [args.input],
);
console.log(JSON.stringify({ steps, movement }));
