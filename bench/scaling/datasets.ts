import { readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import type { Dataset } from "fanwise";
import { type Axes, triangle } from "./axis.ts";
import { writeFiles, writeLines } from "./inputs.ts";

const add = (a: number, b: number): number => a + b;
const sentence = (at: number): string =>
  `line ${at % 1000} of some text, ${at % 997} with ten words`.padEnd(49, ".");

export const DATASETS: Axes = {
  bytes: {
    what: "Lines of 50 bytes, in a word count",
    size: 200_000,
    input: (path, n) => writeLines(path, n, sentence),
    run: (fw, _, path) =>
      fw
        .textFile(path)
        .flatMap((line) => line.split(" "))
        .map((word) => [word, 1] as const)
        .reduceByKey(add)
        .values()
        .sum(),
    answer: (n) => 9 * n,
  },
  gzip: {
    what: "The same lines in one gzip file, shuffled",
    size: 300_000,
    input(path, n) {
      writeLines(path, n, sentence);
      writeFileSync(path, gzipSync(readFileSync(path), { level: 1 }));
    },
    run: (fw, _, path) => fw.textFile(path).repartition(4).count(),
  },
  "line-length": {
    what: "Bytes in each of 40 lines, shuffled",
    size: 250_000,
    input: (path, n) => writeLines(path, 40, () => "x".repeat(n)),
    run: (fw, _, path) =>
      fw
        .textFile(path)
        .repartition(4)
        .map((line) => line.length)
        .mean(),
  },
  keys: {
    what: "Keys of `reduceByKey`, in one partition",
    size: 200_000,
    run: (fw, n) =>
      fw
        .range(0, n, 1)
        .map((k) => [`key ${k}`, 1] as const)
        .reduceByKey(add, 1)
        .count(),
  },
  "one-key": {
    what: "Values of one key, in `groupByKey`",
    size: 200_000,
    run: (fw, n) =>
      fw
        .range(0, n, 1)
        .map((v) => [0, String(v).padStart(50)] as const)
        .groupByKey(1)
        .flatMap(([, values]) => values)
        .count(),
  },
  sort: {
    what: "Records of `sortBy`, in one partition",
    size: 150_000,
    run: (fw, n) =>
      fw
        .range(0, n, 1)
        .map((v) => String((v * 7919) % n).padStart(50))
        .sortBy((v) => v, true, 1)
        .count(),
  },
  join: {
    what: "Records on each side of a join, in one partition",
    size: 100_000,
    run(fw, n) {
      const side = (): Dataset<[number, number]> => fw.range(0, n, 1).map((k) => [k, k]);
      return side().join(side(), 1).count();
    },
  },
  files: {
    what: "Files of one line",
    size: 1000,
    input: (path, n) => writeFiles(path, n, (at) => `${at}\n`),
    run: (fw, _, path) => fw.textFile(path).map(Number).sum(),
    answer: triangle,
  },
  partitions: {
    what: "Partitions, in `zipWithIndex`",
    size: 150,
    run: (fw, n) => fw.range(0, n, n).zipWithIndex().values().sum(),
    answer: triangle,
  },
  iterator: {
    what: "Persisted partitions, in `toLocalIterator`",
    size: 100,
    async run(fw, n) {
      let sum = 0;
      for await (const each of fw.range(0, n, n).persist().toLocalIterator()) sum += each;
      return sum;
    },
    answer: triangle,
  },
  chain: {
    what: "Calls of `map` in one stage",
    size: 125,
    run(fw, n) {
      let data = fw.range(0, 1, 1);
      for (let step = 0; step < n; step++) data = data.map((x) => x + 1);
      return data.sum();
    },
  },
  stages: {
    what: "Shuffles in a row",
    size: 75,
    run(fw, n) {
      let data = fw.range(n, n + 1, 1);
      for (let step = 0; step < n; step++) data = data.repartition(1);
      return data.sum();
    },
  },
  actions: {
    what: "Actions, each with a callback and a shuffle",
    size: 40,
    async run(fw, n) {
      let sum = 0;
      for (let at = 0; at < n; at++)
        sum += await fw
          .range(0, 1, 1)
          .map(() => at)
          .repartition(1)
          .sum();
      return sum;
    },
    answer: triangle,
  },
  rounds: {
    what: "Rounds of a loop that persists and counts",
    size: 25,
    async run(fw, n) {
      let data = fw.range(0, 1, 1);
      for (let round = 0; round < n; round++) await (data = data.map((x) => x + 1).persist()).count();
      return data.sum();
    },
  },
};
