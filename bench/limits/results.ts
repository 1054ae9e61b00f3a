/** Actions that bring too much to the driver. */
import type { Dataset, FanwiseContext } from "fanwise";
import { KIB, MAP_SIZE_MAX, RESULT_BYTES_MAX, RESULT_RECORDS_MAX } from "../../core/limits.ts";
import type { Cases } from "./case.ts";

const EVERYTHING = 1e12;
const BYTES = /result is over \d+ MiB.* Save it instead/;
const RECORDS = /result has over [\d,]+ records.* Save it instead/;
const HEAP = /does not fit in the driver's heap of \d+ MiB.* Save it instead/;
/** As many pages as the limit on bytes holds. */
const PAGES = RESULT_BYTES_MAX / KIB;

const pages = (fw: FanwiseContext, count: number, partitions?: number): Dataset<string> =>
  fw.range(0, count, partitions).map((n) => String(n).padStart(1024));

export const RESULTS: Cases = {
  "collect-numbers": { run: (fw) => fw.range(0, 2 ** 31).collect(), refusal: RECORDS },
  "collect-text": { run: (fw) => pages(fw, EVERYTHING).collect(), refusal: BYTES },
  "collect-small-parts": {
    run: (fw) => pages(fw, 4 * PAGES, Math.max(16, PAGES / 256)).collect(),
    refusal: BYTES,
  },
  "collect-below": {
    run: async (fw) => (await pages(fw, PAGES - PAGES / 64).collect()).length,
    answer: PAGES - PAGES / 64,
  },
  "collect-numbers-below": {
    run: async (fw) => (await fw.range(0, RESULT_RECORDS_MAX).collect()).at(-1),
    answer: RESULT_RECORDS_MAX - 1,
  },
  "collect-as-map": {
    run: (fw) =>
      pages(fw, EVERYTHING)
        .map((page) => [page, 1] as const)
        .collectAsMap(),
    refusal: BYTES,
  },
  "count-by-value": {
    run: (fw) => fw.range(0, MAP_SIZE_MAX + 1).countByValue(),
    refusal: /result has over [\d,]+ keys, the most that a Map can hold/,
  },
  take: { run: (fw) => fw.range(0, 2 ** 31, 1000).take(EVERYTHING), refusal: RECORDS },
  "take-below": {
    // Five partitions fall just short, and the next sixteen would be too much.
    run: async (fw) => (await pages(fw, 10 * PAGES, 80).take((5 * PAGES) / 8 + 1)).length,
    answer: (5 * PAGES) / 8 + 1,
  },
  glom: {
    run: (fw) =>
      fw
        .range(0, 2 ** 31, 1)
        .glom()
        .collect(),
    refusal: /glom cannot put over [\d,]+ records in one array/,
  },
  aggregate: {
    run: (fw) => {
      const bytes = RESULT_BYTES_MAX / 16;
      return fw.range(0, 64, 64).aggregate(
        new Uint8Array(),
        () => new Uint8Array(bytes),
        (a) => a,
      );
    },
    refusal: /result is over \d+ MiB.* treeAggregate/,
  },
  "sql-collect": {
    run: (fw) => fw.sql(`SELECT repeat('x', 1000) || range AS v FROM range(${EVERYTHING})`).collect(),
    refusal: BYTES,
  },
  "sql-collect-numbers": {
    run: (fw) => fw.sql(`SELECT range::INTEGER AS v FROM range(${2 ** 31})`).collect(),
    refusal: RECORDS,
  },
  // 20 bytes each on the way, and over 600 once they are decoded.
  "collect-hollow": {
    run: (fw) =>
      fw
        .range(0, 1e7, 100)
        .map(() => Array.from({ length: 10 }, () => ({})))
        .collect(),
    refusal: HEAP,
    isFullSizeOnly: true,
  },
  // The same, where only decoding shows it.
  "collect-hollow-maps": {
    run: (fw) =>
      fw
        .range(0, 1.2e7)
        .map(() => new Map())
        .collect(),
    refusal: HEAP,
    isFullSizeOnly: true,
  },
  "collect-small-driver": {
    run: (fw) => pages(fw, PAGES - PAGES / 64, PAGES / 256).collect(),
    refusal: HEAP,
    isFullSizeOnly: true,
    driverHeapMb: 128,
  },
  "return-everything": {
    run: (fw) =>
      fw
        .range(0, 100)
        .map(() => "\0".repeat(2 ** 20))
        .collect(),
    refusal: /result cannot be printed as JSON.* Save/,
    isFullSizeOnly: true,
  },
};
