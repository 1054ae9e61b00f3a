/** Long lines, and files that expand. */
import { writeFileSync } from "node:fs";
import { GZIP_EXCESS_BYTES_MAX, LINE_BYTES_MAX, RECORD_DEPTH_MAX } from "../../core/limits.ts";
import type { Cases } from "./case.ts";
import { filled, gzipped, sequenceBomb, sparse } from "./inputs.ts";

/** 2 GiB. */
const HUGE = 8 * LINE_BYTES_MAX;
const LONGEST = LINE_BYTES_MAX - 64;
const TOO_LONG = /input\b.* longer than \d+ MiB/;
const EXPANDS = /input is too large unpacked.* limit for gzip.* unpack it first/;

/** More than the driver samples, so that it is a task that meets what follows. */
const rows = (row: (n: number) => string): string =>
  Array.from({ length: 150_000 }, (_, n) => row(n)).join("");
const csvRows = (): string => `k,v\n${rows((n) => `${n},a\n`)}`;
const jsonRows = (): string => rows((n) => `{"k":${n}}\n`);
const deepJson = (depth: number) => (path: string) =>
  writeFileSync(path, `{"id":12345678901234567890,"v":${"[".repeat(depth - 1)}${"]".repeat(depth - 1)}}\n`);

export const FILES: Cases = {
  "line-text": {
    input: sparse("a\n", HUGE),
    run: (fw, path) => fw.textFile(path).count(),
    refusal: TOO_LONG,
  },
  "line-json-lines": {
    input: sparse('1\n"', HUGE, '"\n'),
    run: (fw, path) => fw.jsonLines(path).count(),
    refusal: TOO_LONG,
  },
  "line-whole-files": {
    input: sparse("a\n", HUGE),
    run: (fw, path) => fw.wholeTextFiles(path).count(),
    refusal: /input holds over \d+ MiB.* textFile/,
  },
  "line-csv-first": {
    input: sparse("k,v\n1,", HUGE),
    run: (fw, path) => fw.read.csv(path).count(),
    refusal: TOO_LONG,
  },
  "line-csv-late": {
    input: (path) => sparse(`${csvRows()}1,`, HUGE)(path),
    run: (fw, path) => fw.read.csv(path).count(),
    refusal: TOO_LONG,
  },
  "line-csv-open-quote": {
    input: (path) => sparse(`${csvRows()}1,"\n`, HUGE)(path),
    run: (fw, path) => fw.read.csv(path).count(),
    refusal: TOO_LONG,
  },
  "line-json-late": {
    input: (path) => filled(`${jsonRows()}{"v":"`, 2 * LINE_BYTES_MAX, '"}\n')(path),
    run: (fw, path) => fw.read.json(path).count(),
    refusal: TOO_LONG,
  },
  "line-text-below": {
    input: filled("a\n", LONGEST),
    run: (fw, path) =>
      fw
        .textFile(path)
        .repartition(2)
        .map((line) => line.length)
        .sum(),
    answer: LONGEST + 1,
  },
  "line-csv-below": {
    input: filled('k,v\n1,"', LONGEST, '"\n2,b\n'),
    run: (fw, path) => fw.read.csv(path).selectExpr("sum(strlen(v)) AS n").collect(),
    answer: [{ n: LONGEST + 1 }],
    taskMb: 4096,
  },
  "line-json-below": {
    input: filled('{"v":"', LONGEST, '"}\n{"v":"b"}\n'),
    run: (fw, path) => fw.read.json(path).selectExpr("sum(strlen(v)) AS n").collect(),
    answer: [{ n: LONGEST + 1 }],
    taskMb: 4096,
  },

  "gzip-one-line": {
    input: gzipped("", "x"),
    run: (fw, path) => fw.textFile(path).count(),
    refusal: EXPANDS,
  },
  "gzip-count": { input: gzipped("", "x\n"), run: (fw, path) => fw.textFile(path).count(), refusal: EXPANDS },
  "gzip-shuffle": {
    input: gzipped("", `${"The same long line. ".repeat(10)}\n`),
    run: (fw, path) => fw.textFile(path).repartition(4).count(),
    refusal: EXPANDS,
  },
  "gzip-csv-table": {
    input: (path) => gzipped(csvRows(), "1,a\n")(path),
    run: (fw, path) => fw.read.csv(path).write.parquet(`${path}-out`),
    refusal: EXPANDS,
  },
  "gzip-csv-one-line": {
    input: gzipped("k,v\n1,", "x"),
    run: (fw, path) => fw.read.csv(path).count(),
    refusal: EXPANDS,
  },
  "gzip-json": {
    input: gzipped("", '{"k":1}\n'),
    run: (fw, path) => fw.read.json(path).count(),
    refusal: EXPANDS,
  },
  "gzip-json-blank": {
    input: gzipped("[", " "),
    run: (fw, path) => fw.read.json(path).count(),
    refusal: EXPANDS,
  },
  "gzip-sequence-file": {
    input: sequenceBomb,
    run: (fw, path) => fw.sequenceFile(path).count(),
    refusal: /SequenceFile .*input near byte \d+: it unpacks to more than the limit/,
  },
  "gzip-below": {
    input: gzipped("", `${"x".repeat(1023)}\n`, GZIP_EXCESS_BYTES_MAX),
    run: (fw, path) => fw.textFile(path).count(),
    answer: GZIP_EXCESS_BYTES_MAX / 1024,
  },

  "depth-json-lines": {
    input: deepJson(100 * RECORD_DEPTH_MAX),
    run: (fw, path) => fw.jsonLines(path).collect(),
    refusal: /input, line 1, is nested thousands of levels deep/,
  },
  "depth-json": {
    input: deepJson(100 * RECORD_DEPTH_MAX),
    run: (fw, path) => fw.read.json(path).count(),
    refusal: /levels of nesting/,
  },
  "depth-json-below": {
    input: deepJson(RECORD_DEPTH_MAX),
    run: async (fw, path) => [
      await fw.jsonLines(path).repartition(2).count(),
      (await fw.read.json(path).collect({ exact: true })).length,
    ],
    answer: [1, 1],
  },
};
