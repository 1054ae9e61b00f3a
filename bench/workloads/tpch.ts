import { areClose } from "../compare.ts";
import { tpchFolder } from "../data/tpch.ts";
import type { Workload } from "../workload.ts";

type Answers = Readonly<Record<string, readonly unknown[][]>>;

/** Spark rounds the quotients and averages of decimals to 6 places. In DuckDB they are doubles. */
const SPARK_ROUNDING = 1e-6;

/** The 22 queries, one after the other, over Parquet. */
export const tpch: Workload = {
  name: "tpch",
  job: "bench/jobs/tpch.ts",
  sparkObject: "Tpch",
  duckdbScript: "bench/duckdb/tpch.mjs",
  targets: { spark: 5, duckdb: 2.5 },
  readsFiles: false,
  hasParts: true,
  prepare: (scale) => ({ args: { input: tpchFolder(scale) }, label: `scale ${scale}` }),
  agree: (a, b) => areClose(inOneOrder(a as Answers), inOneOrder(b as Answers), SPARK_ROUNDING),
};

/** Each engine puts ties in an order of its own. */
function inOneOrder(answers: Answers): Answers {
  const keyOf = (row: unknown[]): string =>
    row.map((value) => (typeof value === "number" ? Math.round(value) : value)).join("|");
  const byKey = (a: unknown[], b: unknown[]): number =>
    Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b));
  return Object.fromEntries(Object.entries(answers).map(([name, rows]) => [name, rows.toSorted(byKey)]));
}
