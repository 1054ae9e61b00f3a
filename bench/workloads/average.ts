import { areClose } from "../compare.ts";
import { collegesFile } from "../data/colleges.ts";
import type { Workload } from "../workload.ts";

/** Parsing CSV, of which 2 columns in 72 are needed; a partial aggregate leaves 59 rows a task to shuffle. */
export const average: Workload = {
  name: "average",
  job: "bench/jobs/average.ts",
  sparkObject: "Average",
  duckdbScript: "bench/duckdb/average.mjs",
  targets: { spark: 1.5, duckdb: 2 },
  readsFiles: true,
  prepare(scale) {
    const bytes = Math.ceil(250e6 * scale);
    return { args: { input: collegesFile(bytes) }, label: `${bytes / 1e6} MB` };
  },
  agree: areClose,
};
