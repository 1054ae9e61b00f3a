import type { Workload } from "../workload.ts";

/** A skewed shuffle of 25 million numbers, with nothing to combine on the map side. */
export const primes: Workload = {
  name: "primes",
  job: "examples/primes.ts",
  sparkObject: "Primes",
  targets: { spark: 4 },
  readsFiles: false,
  prepare(scale) {
    const n = Math.max(2, Math.round(2_000_000 * scale));
    return { args: { n: String(n) }, label: `up to ${n.toLocaleString("en-US")}` };
  },
};
