// What goes into the files: every type, each format's options, and rows that must fit a table.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { quoteName } from "../../core/sql/text.ts";
import { failureOf, open } from "../api/support.ts";
import { contentOf } from "../catalog/support.ts";
import { project } from "../support/cli.ts";
import { duckRows, manifestOf, partsIn, rowsOf } from "./write-support.ts";

const VALUES = [
  ...["true", "(-128)::TINYINT", "9007199254740993", "18446744073709551615::UBIGINT", "4000000000::UINTEGER"],
  ...["(-99999999999999999999999999999999999999)::HUGEINT", "[60337552000000060337552::UHUGEINT]"],
  ...[
    "0.1::FLOAT",
    "'0.30000000000000004'::DOUBLE",
    "'nan'::DOUBLE",
    "'-inf'::FLOAT",
    "-(0.0::DOUBLE)",
    "1e300",
  ],
  ...["1234567890123456789012345678.0123456789", "999999999999.999999", "{d: [12345678901234567890.5]}"],
  ...[
    "''",
    "'NULL'",
    "'007'",
    "' a '",
    "'a,\"b\"\\' || chr(13) || chr(10) || '#é😀'",
    "'\\x00\\xFF\\x5Cx'::BLOB",
    "''::BLOB",
  ],
  ...["DATE '0001-01-01'", "'infinity'::DATE", "TIME '23:59:59.999999'", "TIMETZ '01:02:03+05:30'"],
  ...["TIMESTAMP '2024-02-29 01:02:03.000004'", "TIMESTAMPTZ '2024-02-29 01:02:03+09'"],
  ...["TIMESTAMP_NS '2024-02-29 01:02:03.000000004'", "TIMESTAMP_S '2024-02-29 01:02:03'"],
  ...[
    "-INTERVAL '1 month 2 days 3 microseconds'",
    "{i: [INTERVAL 1 MICROSECOND]}",
    "'b'::ENUM('b', 'a')",
    "'0101'::BIT",
  ],
  ...["'123e4567-e89b-12d3-a456-426614174000'::UUID", "'{\"a\":[1]}'::JSON", "repeat('9', 50)::BIGNUM"],
  ...["['a, b', 'NULL', NULL, '']", "[1, 2]::INT[2]", "{'it''s': 1, \"b c\": {x: NULL::DATE}}", "(1, 'a')"],
  ...[
    "MAP {'k': ['inf'::DOUBLE, NULL]}",
    "{a: 'nan'::DOUBLE, b: [{c: 1.5::FLOAT}, NULL]}",
    "(1, 'nan'::DOUBLE)",
  ],
];
/** A row of the values, and a row of nulls. */
const EVERY_TYPE = `SELECT id, v.* FROM (VALUES (0), (1)) AS t(id)
  LEFT JOIN (SELECT ${VALUES.map((value, at) => `${value} AS v${at}`)}) AS v ON id = 0`;

const textOf = (folder) =>
  partsIn(folder)
    .map((name) => readFileSync(join(folder, name), "utf8"))
    .join("");

test.each(["parquet", "csv", "json"])("every type comes back from %s with its value", async (format) => {
  const [fw, out] = [await open(), project()];
  await fw.sql(EVERY_TYPE).write.format(format).save(out);
  const back = fw.read[format](out);
  const types = await duckRows(`SELECT column_name, column_type FROM (DESCRIBE ${EVERY_TYPE})`);
  expect((await back.schema()).map(({ name, type }) => [name, type])).toEqual(types);
  const texts = types.map(([name]) => `${name}::VARCHAR AS ${name}`);
  expect(await rowsOf(back.selectExpr(...texts))).toEqual(
    await duckRows(`SELECT ${texts} FROM (${EVERY_TYPE}) ORDER BY id`),
  );
  if (format === "json")
    for (const line of textOf(out).trim().split("\n")) expect(JSON.parse(line)).toHaveProperty("id");
  if (format !== "parquet") return;
  const casts = types.map(([name, type]) => `${name}::${type}::VARCHAR`);
  expect(await duckRows(`SELECT ${casts} FROM '${out}/*.parquet' ORDER BY id`)).toEqual(
    await duckRows(`SELECT ${texts} FROM (${EVERY_TYPE}) ORDER BY id`),
  );
});

test("a filter on a column that Parquet holds as text compares values, not text", async () => {
  const [fw, out] = [await open(), project()];
  await fw
    .sql(
      "SELECT to_days(n) AS i, e::ENUM('z', 'm', 'a') AS e FROM (VALUES (9, 'z'), (10, 'a'), (200, 'm')) AS t(n, e)",
    )
    .coalesce(1)
    .write.parquet(out);
  const count = (filter) => fw.read.parquet(out).filter(filter).count();
  expect([
    await count("i > INTERVAL 100 DAYS"),
    await count("i < INTERVAL 10 DAYS"),
    await count("e = 'm'"),
  ]).toEqual([1, 1, 1]);
});

test.each([
  ["parquet", undefined, ".snappy.parquet"],
  ["parquet", "ZSTD", ".zstd.parquet"],
  ["parquet", "gzip", ".gz.parquet"],
  ["parquet", "lz4", ".lz4raw.parquet"],
  ["parquet", "uncompressed", ".c000.parquet"],
  ["csv", undefined, ".c000.csv"],
  ["csv", "gzip", ".csv.gz"],
  ["json", undefined, ".c000.json"],
  ["json", "gzip", ".json.gz"],
])("DuckDB and fanwise read %s with compression %s", async (format, compression, ending) => {
  const [fw, out] = [await open(), project()];
  const name = 'it\'s "x", y';
  await fw
    .sql(`FROM (VALUES ('a', 1.5::DOUBLE), ('b', NULL)) AS t(${quoteName(name)}, n)`)
    .write[format](out, { compression });
  const expected = [
    ["a", 1.5],
    ["b", null],
  ];
  expect(await duckRows(`SELECT ${quoteName(name)}, n FROM '${out}/*${ending}' ORDER BY 1`)).toEqual(
    expected,
  );
  expect(await rowsOf(fw.read[format](out).select(name, "n"))).toEqual(expected);
  if (ending.endsWith(".gz"))
    expect(String(gunzipSync(readFileSync(join(out, partsIn(out)[0]))))).toContain("1.5");
});

test.each([
  [{}, 'n,s\n1,""\n2,\n,NA\n4,"a""b;,"\n'],
  [{ header: "false", sep: ";" }, '1;""\n2;\n;NA\n4;"a""b;,"\n'],
  [{ nullValue: "NA", escape: "\\" }, 'n,"s"\n1,""\n2,NA\nNA,"NA"\n4,"a\\"b;,"\n'],
  [{ delimiter: "\\t", quote: "'" }, "n\ts\n1\t''\n2\t\n\tNA\n4\ta\"b;,\n"],
])("CSV with %j keeps null apart from text", async (options, text) => {
  const [fw, out] = [await open(), project()];
  const frame = fw
    .sql("FROM (VALUES (1, ''), (2, NULL), (NULL, 'NA'), (4, 'a\"b;,')) AS t(n, s)")
    .coalesce(1);
  await frame.write.options(options).csv(out);
  expect(textOf(out)).toBe(text);
  expect(await rowsOf(fw.read.csv(out))).toEqual(await rowsOf(frame));
});

test.each([true, false])("CSV of one column keeps its nulls, with header %s", async (header) => {
  const [fw, out] = [await open(), project()];
  const frame = fw.sql("FROM (VALUES (NULL), (''), ('s'), (NULL), (NULL)) AS t(s)");
  await frame.write.csv(out, { header });
  expect(await rowsOf(fw.read.csv(out))).toEqual(await rowsOf(frame));
});

test("an append is matched by name, and cast where no value changes", async () => {
  const [fw, out] = [await open(), project()];
  await fw.sql("SELECT 1 AS id, 1.5::DOUBLE AS x, {a: 1, b: 'p'} AS s").write.csv(out, { header: false });
  await fw.sql("SELECT {b: 'q', a: 2::BIGINT} AS s, 7 AS X, 2::BIGINT AS id").write.mode("append").csv(out);
  await fw.sql("SELECT NULL AS s, NULL::VARCHAR AS x, 3.0 AS id").write.mode("append").csv(out);
  expect(await rowsOf(fw.read.csv(out))).toEqual([
    [1, 1.5, { a: 1, b: "p" }],
    [2, 7, { a: 2, b: "q" }],
    [3, null, null],
  ]);
});

test.each([
  ["SELECT 1.5 AS id, 1 AS x", /id .* is INTEGER, which cannot hold the DECIMAL\(2,1\) 1.5 /],
  ["SELECT 3000000000 AS id, 1 AS x", /cannot hold the BIGINT 3000000000 /],
  ["SELECT 1 AS id, 9007199254740993 AS x", /x .* is DOUBLE, which cannot hold the BIGINT 9007199254740993 /],
  ["SELECT '1' AS id, 1 AS x", /cannot hold the VARCHAR 1 /],
  ["SELECT true AS id, 1 AS x", /its column id is INTEGER, not BOOLEAN/],
  ["SELECT 1 AS id", /lack its column x/],
  ["SELECT 1 AS id, 1 AS x, 1 AS y", /has no column y/],
])("%s cannot be appended", async (sql, message) => {
  const [fw, out] = [await open(), project()];
  await fw.sql("SELECT 1 AS id, 1.5::DOUBLE AS x").write.parquet(out);
  const before = contentOf(out);
  expect((await failureOf(fw.sql(sql).write.mode("append").parquet(out))).message).toMatch(message);
  expect(contentOf(out)).toEqual(before);
});

test("an append cannot change a table's format, options or folders", async () => {
  const [fw, out] = [await open(), project()];
  const frame = fw.sql("SELECT 1 AS a, 2 AS b, 3 AS c");
  await frame.write.partitionBy("a").csv(out);
  const append = frame.write.mode("append");
  expect((await failureOf(append.parquet(out))).message).toMatch(
    /saved as csv, so a table of parquet cannot/,
  );
  expect((await failureOf(append.csv(out, { sep: ";" }))).message).toMatch(
    /other options than those of the table/,
  );
  expect((await failureOf(append.partitionBy("b").csv(out))).message).toMatch(
    /partitionBy\(b\), but .* has partitionBy\(a\)/,
  );
  expect(await fw.read.csv(out).count()).toBe(1);
});

test.each([
  [(write) => write.mode("upsert"), /one of 'error'/],
  [(write) => write.format("orc"), /one of 'parquet'/],
  [(write) => write.option("header", true), /has no option header/],
  [(write) => write.format("csv").option("compression", "snappy"), /one of 'none', 'gzip' for compression/],
  [(write) => write.format("csv").option("sep", '"'), /a delimiter other than/],
  [(write) => write.partitionBy("nope"), /no column nope for partitionBy. The columns are i, l/],
  [(write) => write.partitionBy("i", "I"), /I twice/],
  [(write) => write.partitionBy("l"), /cannot use l for partitionBy/],
  [(write) => write.bucketBy(2, "i"), /cannot use i for bucketBy, as it is INTERVAL/],
  [(write) => write.bucketBy(0, "l"), /bucketBy/],
  [(write) => write.bucketBy(2), /names of columns/],
])("mistake %# is named, and nothing is written", async (change, message) => {
  const [fw, out] = [await open(), project()];
  const frame = fw.sql("SELECT INTERVAL 1 DAY AS i, [1] AS l");
  expect((await failureOf(() => change(frame.write).save(out))).message).toMatch(message);
  expect(contentOf(out)).toEqual({});
});

test.each([
  ["SELECT 1 AS x", ["x"], /cannot use every column/],
  ["SELECT union_value(a := 1) AS u", [], /cannot save the column u/],
  ["SELECT 170141183460469231731687303715884105727 AS big", [], /38 digits, and big has a longer one/],
])("%s is refused", async (sql, partitionBy, message) => {
  const fw = await open();
  expect((await failureOf(fw.sql(sql).write.partitionBy(partitionBy).parquet(project()))).message).toMatch(
    message,
  );
});

test("a type guessed from the start of a CSV file is widened before anything is saved", async () => {
  const [fw, root] = [await open(), project({ "in.csv": `k,v\n${"a,1\n".repeat(400_000)}b,1.5\n` })];
  await fw.read.csv(join(root, "in.csv")).write.partitionBy("k").parquet(join(root, "out"));
  expect(
    await duckRows(`SELECT sum(v)::DOUBLE, count(DISTINCT typeof(v))::INT FROM '${root}/out/*/*.parquet'`),
  ).toEqual([[400_001.5, 1]]);
  expect(partsIn(join(root, "out"))).toHaveLength(manifestOf(join(root, "out")).files.length);
});

test.each([[[]], [["k"]]])(
  "rows that outweigh a task's memory are written, with partitionBy %j",
  async (partitionBy) => {
    const [fw, out] = [await open({ memory: 256, partitions: 1 }), project()];
    const frame = fw.sql("SELECT range % 9 AS k, repeat(md5(range::VARCHAR), 100) AS s FROM range(30000)");
    await frame.write.partitionBy(partitionBy).parquet(out);
    expect(await duckRows(`SELECT sum(strlen(s))::INT FROM '${out}/**/*.parquet'`)).toEqual([[96_000_000]]);
  },
);

const FIXTURE = join(import.meta.dirname, "../fixtures/saved/table");

test("a table saved with manifest version 2 opens, with its folders and buckets", async () => {
  const fw = await open();
  const table = fw.read.parquet(FIXTURE);
  expect(manifestOf(FIXTURE).version).toBe(2);
  expect((await table.schema()).map(({ name, type }) => `${name} ${type}`)).toEqual([
    "id INTEGER",
    "big HUGEINT",
    "k VARCHAR",
  ]);
  expect(await rowsOf(table)).toEqual([
    [0, 0, "a/b"],
    [1, 10, ""],
    [2, 20, null],
    [3, 30, "a/b"],
  ]);
  expect(await table.groupBy("id").count().explain()).not.toContain("[shuffle");
});

test.each([
  [
    "a file outside the folder",
    (manifest) => (manifest.files[0].name = `../${manifest.files[0].name.split("/")[1]}`),
  ],
  ["a bucket out of range", (manifest) => (manifest.files[0].bucket = 2)],
  ["an unknown key", (manifest) => (manifest.table.bucketing.columns = ["other"])],
  ["SQL for a type", (manifest) => (manifest.table.columns[0].type = "INT), error('x'")],
])("a manifest with %s is damaged", async (_, damage) => {
  const [fw, out] = [await open(), project()];
  cpSync(FIXTURE, out, { recursive: true });
  const manifest = manifestOf(out);
  damage(manifest);
  writeFileSync(join(out, "_fanwise.json"), JSON.stringify(manifest));
  expect(await failureOf(fw.read.parquet(out).count())).toMatchObject({ code: "CORRUPT_DATA" });
});
