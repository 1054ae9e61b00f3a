import { quoteText } from "../../core/sql/text.ts";
import { cachedFile } from "../cache.ts";
import { runSql } from "../data/run-sql.ts";
import type { Workload } from "../workload.ts";

const READINGS_PER_ID = 100;

/** A window over readings that lie in order of time, so every row is shuffled by its id and sorted. */
export const lag: Workload = {
  name: "lag",
  job: "bench/jobs/lag.ts",
  sparkObject: "Lag",
  duckdbScript: "bench/duckdb/lag.mjs",
  targets: { spark: 3, duckdb: 2.5 },
  readsFiles: true,
  prepare(scale) {
    const ids = Math.ceil(100_000 * scale);
    const rows = ids * READINGS_PER_ID;
    const input = cachedFile(`readings-${rows}.parquet`, (path) =>
      runSql([
        `COPY (
           SELECT (i * 7919 % ${ids})::INTEGER AS id,
                  TIMESTAMP '2024-01-01' + to_milliseconds(i * 60000 // ${ids}) AS ts,
                  (i * i % 1000003)::INTEGER AS value
           FROM range(${rows}) AS t(i)
         ) TO ${quoteText(path)}`,
      ]),
    );
    return { args: { input }, label: `${rows / 1e6} million rows` };
  },
};
