import { args, query } from "./script.mjs";

const rows = await query(
  "SELECT STABBR, avg(TUITIONFEE_OUT) FROM read_csv($1, nullstr = 'NULL') GROUP BY STABBR",
  [args.input],
);
console.log(JSON.stringify(Object.fromEntries(rows)));
