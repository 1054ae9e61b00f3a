import { col, type DataFrame } from "fanwise";
import { type Axes, triangle } from "./axis.ts";
import { list, writeFiles, writeLines } from "./inputs.ts";

const WIDE_ROWS = 200;
const ask = async (frame: DataFrame, sql: string): Promise<unknown> =>
  (await frame.selectExpr(`${sql} AS answer`).first()).answer;
const width = async (frame: DataFrame): Promise<number> => Object.keys((await frame.collect())[0]).length;

export const FRAMES: Axes = {
  "csv-rows": {
    what: "Rows of CSV",
    size: 250_000,
    input: (path, n) =>
      writeLines(path, n, (at) => `${at},"name, ${at % 1000}",${at % 100}.5`, "id,name,price\n"),
    run: (fw, _, path) => ask(fw.read.csv(path), "sum(id)"),
    answer: triangle,
  },
  "csv-columns": {
    what: "Columns of CSV, all collected",
    size: 100,
    input: (path, n) => writeLines(path, WIDE_ROWS, () => list(n, String), `${list(n, (at) => `c${at}`)}\n`),
    run: (fw, _, path) => width(fw.read.csv(path)),
  },
  "csv-field": {
    what: "Lines in one quoted field",
    size: 100_000,
    input: (path, n) => writeLines(path, n, () => 'some, ""text""', 'id,text\n1,"', '"\n2,b\n'),
    run: (fw, _, path) => ask(fw.read.csv(path), "max(strlen(text)) / 13"),
  },
  "csv-files": {
    what: "CSV files of one row",
    size: 200,
    input: (path, n) => writeFiles(path, n, (at) => `id,name\n${at},a\n`),
    run: (fw, _, path) => ask(fw.read.csv(path), "sum(id)"),
    answer: triangle,
  },
  "json-rows": {
    what: "Rows of JSON",
    size: 100_000,
    input: (path, n) => writeLines(path, n, (at) => `{"id":${at},"tags":["a","b"],"at":{"x":${at % 100}.5}}`),
    run: (fw, _, path) => ask(fw.read.json(path), "sum(id)"),
    answer: triangle,
  },
  "json-array": {
    what: "Items of one JSON array",
    size: 100_000,
    input: (path, n) =>
      writeLines(path, n, (at) => `{"id":${at},"tags":["a","b"]}${at < n - 1 ? "," : ""}`, "[", "]"),
    run: (fw, _, path) => ask(fw.read.json(path), "sum(id)"),
    answer: triangle,
  },
  "json-columns": {
    what: "Keys of JSON rows, all collected",
    size: 100,
    input: (path, n) => writeLines(path, WIDE_ROWS, () => `{${list(n, (at) => `"c${at}":${at}`)}}`),
    run: (fw, _, path) => width(fw.read.json(path)),
  },
  "sql-keys": {
    what: "Keys of `GROUP BY`",
    size: 500_000,
    run: (fw, n) =>
      ask(fw.sql(`SELECT 'key ' || range, count(*) AS n FROM range(${n}) GROUP BY 1`), "sum(n)"),
  },
  "sql-chain": {
    what: "Calls of `withColumn`, each on the last",
    size: 30,
    run(fw, n) {
      let frame = fw.sql("SELECT range AS v FROM range(1)");
      for (let step = 0; step < n; step++) frame = frame.withColumn("v", col("v").plus(1));
      return ask(frame, "v");
    },
  },
  "sql-fill": {
    what: "Columns of `na.fill`",
    size: 100,
    run: (fw, n) =>
      width(fw.sql(`SELECT ${list(n, (at) => `range + ${at} AS c${at}`)} FROM range(1)`).na.fill(0)),
  },
  "sql-unions": {
    what: "DataFrames in a union",
    size: 10,
    run(fw, n) {
      const frames = Array.from({ length: n }, (_, at) => fw.sql(`SELECT range + ${at} AS v FROM range(1)`));
      return ask(
        frames.reduce((all, next) => all.union(next)),
        "sum(v)",
      );
    },
    answer: triangle,
  },
  "sql-actions": {
    what: "Queries",
    size: 8,
    async run(fw, n) {
      let sum = 0;
      for (let at = 0; at < n; at++) sum += await fw.sql(`FROM range(${at + 1})`).count();
      return sum - n;
    },
    answer: triangle,
  },
};
