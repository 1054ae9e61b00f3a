/**
 * Checks that real Spark reads the tables that fanwise writes: every format and compression, `name=value` folders, an
 * empty result, and buckets by each kind of key. Spark builds the same rows from its own expressions, and compares.
 *
 *     npx tsx bench/check-tables.ts
 */
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { DataFrameWriter } from "../driver/api/writer.ts";
import { connect } from "../driver/testing.ts";
import { runSparkShell } from "./spark-shell.ts";

const ROWS = 500;
const BUCKETS = 7;

/** Each column from `id`, in DuckDB's SQL and in Spark's. */
const FLAT: Record<string, readonly [duckdb: string, spark?: string]> = {
  id: ["id"],
  small: ["CAST(nullif(id % 5, 3) - 2 AS SMALLINT)"],
  flag: ["id % 3 = 0"],
  ratio: ["CAST(id AS DOUBLE) / 7"],
  odd: [
    "CAST(CASE id % 4 WHEN 0 THEN 'NaN' WHEN 1 THEN '1e21' WHEN 2 THEN '-Infinity' ELSE '-0.25' END AS FLOAT)",
  ],
  price: ["CAST(id * -1.25 AS DECIMAL(9,2))"],
  total: ["id::HUGEINT * -100000000000000000000", "CAST(id * -100000000000000000000 AS DECIMAL(38,0))"],
  word: [`CASE id % 4 WHEN 0 THEN 'a/b=c%' WHEN 1 THEN 'é, "😀" and more' WHEN 2 THEN 'a b' END`],
  day: ["DATE '1969-12-30' + CAST(id % 4 AS INTEGER)"],
  moment: ["to_timestamp(id % 2) + INTERVAL 5 MICROSECONDS", "timestamp_micros(id % 2 * 1000000 + 5)"],
  local: ["TIMESTAMP '2024-02-29 01:02:03.5'", "TIMESTAMP_NTZ '2024-02-29 01:02:03.5'"],
};
const NESTED: typeof FLAT = {
  list: ["[id, NULL, id % 3]", "array(id, NULL, id % 3)"],
  pair: ["{n: id % 9, s: 'x' || id}", "named_struct('n', id % 9, 's', 'x' || id)"],
};
const ALL: typeof FLAT = { ...FLAT, ...NESTED, bytes: ["encode('é' || id)", "CAST('é' || id AS BINARY)"] };

interface Case {
  readonly format: "parquet" | "csv" | "json";
  readonly columns: typeof FLAT;
  readonly rows?: number;
  readonly bucketBy?: string;
  readonly change?: (writer: DataFrameWriter) => DataFrameWriter;
}

const compressed = (format: Case["format"], columns: typeof FLAT, names: string[]): [string, Case][] =>
  names.map((name) => [
    `${format}_${name}`,
    { format, columns, change: (writer) => writer.option("compression", name) },
  ]);

const CASES: [name: string, Case][] = [
  ...compressed("parquet", ALL, ["snappy", "zstd", "gzip", "lz4", "none"]),
  ...compressed("csv", FLAT, ["none", "gzip"]),
  ...compressed("json", { ...FLAT, ...NESTED }, ["none", "gzip"]),
  ["no_rows", { format: "parquet", columns: ALL, rows: 0 }],
  [
    "folders",
    {
      format: "parquet",
      columns: ALL,
      change: (writer) => writer.partitionBy("word", "day", "odd", "moment", "small"),
    },
  ],
  ...[...Object.keys(ALL), "word,id"].map((keys): [string, Case] => [
    `buckets_${keys.replace(",", "_")}`,
    {
      format: "parquet",
      columns: ALL,
      bucketBy: keys,
      change: (writer) => writer.bucketBy(BUCKETS, keys.split(",")),
    },
  ]),
];

/** Each line of cases.txt is a name, a format, the bucket keys and a query of the rows to expect. */
const SPARK_SCRIPT = String.raw`{
  import java.nio.file.{Files, Paths}
  spark.conf.set("spark.sql.session.timeZone", "UTC")
  spark.conf.set("spark.sql.shuffle.partitions", "1")
  spark.conf.set("spark.sql.sources.bucketing.autoBucketedScan.enabled", "false")
  Files.readAllLines(Paths.get("cases.txt")).forEach { line =>
    val Array(name, format, keys, query) = line.split("\t")
    val verdict = try {
      val expected = spark.sql(query)
      val isTyped = format == "parquet" && name != "folders"
      val reader = spark.read.format(format).option("header", true).option("escape", "\"")
      val found = (if (isTyped) reader else reader.schema(expected.schema)).load(name).select(expected.columns.map(col).toSeq: _*)
      val lines = (rows: org.apache.spark.sql.DataFrame) => rows.select(rows.columns.map(col(_).cast("string")).toSeq: _*).toJSON.collect().sorted.toSeq
      lazy val misplaced = {
        val location = Paths.get(name).toAbsolutePath
        spark.sql(s"CREATE TABLE $name (" + found.schema.toDDL + s") USING parquet CLUSTERED BY ($keys) INTO ${BUCKETS} BUCKETS LOCATION '$location'")
        spark.table(name).selectExpr(s"pmod(hash($keys), ${BUCKETS}) AS bucket", "spark_partition_id() AS part").collect().count(row => row.getInt(0) != row.getInt(1))
      }
      if (found.schema.simpleString != expected.schema.simpleString) "types: " + found.schema.simpleString
      else if (lines(found) != lines(expected)) "rows: " + lines(found).diff(lines(expected)).take(1)
      else if (keys.nonEmpty && misplaced > 0) s"$misplaced rows in the wrong bucket"
      else "same"
    } catch { case error: Exception => error.toString }
    Files.writeString(Paths.get(name + ".txt"), verdict)
  }
}`;

function queryOf({ columns, rows = ROWS }: Case, isSpark: boolean): string {
  const items = Object.entries(columns).map(
    ([name, [duckdb, spark = duckdb]]) => `${isSpark ? spark : duckdb} AS ${name}`,
  );
  return `SELECT ${items.join(", ")} FROM range(${rows}) AS t(id)`;
}

const folder = mkdtempSync(join(tmpdir(), "fanwise-tables-"));
const fw = await connect({ partitions: 3 });
try {
  for (const [name, each] of CASES) {
    const writer = fw.sql(queryOf(each, false)).write.format(each.format);
    await (each.change?.(writer) ?? writer).save(join(folder, name));
  }
  const lines = CASES.map(([name, each]) =>
    [name, each.format, each.bucketBy ?? "", queryOf(each, true)].join("\t"),
  );
  writeFileSync(join(folder, "cases.txt"), lines.join("\n"));
  const log = runSparkShell(SPARK_SCRIPT, folder);
  const faults = CASES.flatMap(([name]) => {
    const file = join(folder, `${name}.txt`);
    const verdict = existsSync(file) ? readFileSync(file, "utf8") : "Spark did not get to it.";
    return verdict === "same" ? [] : [`${name}: ${verdict}`];
  });
  if (faults.length > 0) {
    console.error(`${log}\n${faults.join("\n")}`);
    process.exitCode = 1;
  } else console.log(`Spark read all ${CASES.length} tables as they were written.`);
} finally {
  await fw.close();
  rmSync(folder, { recursive: true, force: true });
}
