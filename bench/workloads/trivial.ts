import type { Workload } from "../workload.ts";

/** Two tasks with next to no work, so that the time is that from the start of a process to its answer and its end. */
export const trivial: Workload = {
  name: "trivial",
  job: "bench/jobs/trivial.ts",
  sparkObject: "Trivial",
  isSparkCold: true,
  targets: { spark: 20 },
  readsFiles: false,
  prepare: () => ({ args: { n: "1000" }, label: "1,000 numbers" }),
};
