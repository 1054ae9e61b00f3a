import { proseFile } from "../data/prose.ts";
import type { Workload } from "../workload.ts";

/** Decoding, splitting and hashing strings; the map-side combine leaves little to shuffle. */
export const wordCount: Workload = {
  name: "word-count",
  job: "bench/jobs/word-count.ts",
  sparkObject: "WordCount",
  lithopsScript: "bench/lithops/word_count.py",
  targets: { spark: 1.5 },
  readsFiles: true,
  prepare(scale) {
    const bytes = Math.ceil(250e6 * scale);
    return { args: { input: proseFile(bytes) }, label: `${bytes / 1e6} MB` };
  },
};
