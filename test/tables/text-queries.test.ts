import { mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { failureOf, open } from "../api/support.ts";
import { publicData } from "../support/shared.ts";
import { judge, newFolder } from "./sources.ts";
import { written } from "./text-sources.ts";

/** More than the driver reads whole. */
const ROWS = 45_000;
const PAD = "p".repeat(100);
const large = (header, row, last) => written(header + row.repeat(ROWS) + last)[0];

test("csv-spectrum reads as its references say", async (context) => {
  const folder = publicData(context, "csv-spectrum");
  const fw = await open({ partitions: 3 });
  const names = readdirSync(folder).filter((name) => name.endsWith(".csv"));
  expect(names).toHaveLength(11);
  for (const name of names) {
    const rows = await fw.read.csv(join(folder, name), { inferSchema: false, nullValues: [] }).collect();
    expect(rows, name).toEqual(JSON.parse(readFileSync(join(folder, name.replace(".csv", ".json")), "utf8")));
  }
});

test("the colleges' fees by state are DuckDB's, and their ids keep their zeros", async (context) => {
  const path = publicData(context, "scorecard/colleges.csv");
  const fw = await open({ partitions: 3 });
  fw.read.csv(path, { nullValues: ["PrivacySuppressed"] }).createOrReplaceTempView("c");
  const query = (from) => `SELECT STABBR, avg(TUITIONFEE_OUT), min(OPEID) FROM ${from} GROUP BY 1 ORDER BY 1`;
  const rows = (await fw.sql(query("c")).collect()).map(Object.values);
  expect(rows).toEqual(
    await judge.all(query(`read_csv('${path}', nullstr = 'NULL', types = {OPEID: 'VARCHAR'})`)),
  );
  expect(rows).toHaveLength(59);
  expect(rows.find(([state]) => state === "AZ")).toEqual([
    "AZ",
    13655.927272727273,
    expect.stringMatching(/^00/),
  ]);
});

test.each([
  ["SELECT sum(v) AS x FROM t", "1.5", ROWS + 1.5],
  ["SELECT count(*) AS x FROM t WHERE v > 1", "1.4", 1],
  ["SELECT count(*) AS x FROM t WHERE v = 1.5", "1.5", 1],
  ["SELECT count(*) AS x FROM t WHERE v = 1.5::DOUBLE", "1.5", 1],
  ["SELECT count(*) AS x FROM t WHERE v * 2 = 3", "1.5", 1],
  ["SELECT count(*) AS x FROM t WHERE v > 9223372036854775807", "9223372036854775808", 1],
  ["SELECT count(*) AS x FROM t WHERE v > 1 AND v < 2", "1.5", 1],
  ["SELECT count(*) AS x FROM t WHERE v = '02134' AND v <> '2134'", "02134", 1],
  ["SELECT count(*) AS x FROM t WHERE v > 1 AND v < 1.7", "1.5", 1],
  ["SELECT min(typeof(v)) AS x FROM t", "1.5", "DOUBLE"],
  ["SELECT min(v) AS x FROM t WHERE k = 'early'", "02134", "1"],
  ["SELECT max(length(v)) AS x FROM t", "02134", 5],
  ["SELECT count(*) AS x FROM t WHERE v = 'none'", "none", 1],
])("%s sees a late %s", async (sql, late, x) => {
  const fw = await open({ partitions: 3 });
  fw.read.csv(large("k,v,pad\n", `early,1,${PAD}\n`, `late,${late},p\n`)).createOrReplaceTempView("t");
  expect(await fw.sql(sql).collect()).toEqual([{ x }]);
});

test("no survey is made for a query whose guesses hold, or for the columns of a given schema", async () => {
  const fw = await open({ partitions: 3 });
  const path = large("k,v,pad\n", `early,1,${PAD}\n`, "late,2,p\n");
  expect(await fw.read.csv(path).filter("v > 1").select("k").collect()).toEqual([{ k: "late" }]);
  expect(await fw.read.csv(path, { schema: "k STRING, v INT, pad STRING" }).schema()).toHaveLength(3);
  expect(fw.report().jobs.map(({ stages }) => stages.length)).toEqual([1]);
});

test("options can be chained, under Spark's names", async () => {
  const fw = await open();
  const [path] = written("1;x\n-;y\n");
  const reader = fw.read.option("header", "false").options({ sep: ";", nullValue: "-" });
  const rows = [
    { n: 1, s: "x" },
    { n: null, s: "y" },
  ];
  expect(await reader.schema("n INT, s STRING").format("csv").load(path).collect()).toEqual(rows);
  expect(await reader.csv(path, { schema: { n: "INT", s: "VARCHAR" } }).collect()).toEqual(rows);
  expect(() => reader.format("orc")).toThrow(/csv.*json.*parquet/);
});

test("rows are added to another tool's CSV files only with their delimiter", async () => {
  const fw = await open();
  const folder = newFolder();
  mkdirSync(folder);
  writeFileSync(join(folder, "old.csv"), "n;s\n1;x\n");
  const { write } = fw.sql("SELECT 2 AS n, 'y' AS s");
  expect((await failureOf(() => write.mode("append").csv(folder))).message).toMatch(
    /old\.csv.*delimiter: ";"/,
  );
  await write.mode("append").csv(folder, { delimiter: ";" });
  expect(await fw.read.csv(folder).orderBy("n").collect()).toEqual([
    { n: 1, s: "x" },
    { n: 2, s: "y" },
  ]);
});

test("a late JSON key is a column, and large integers stay apart", async () => {
  const fw = await open({ partitions: 3 });
  const path = large("", `{"id":9007199254740992,"pad":"${PAD}"}\n`, '{"id":9007199254740993,"late":[1]}\n');
  const groups = fw.read.json(path).groupBy("id").count().orderBy("id");
  expect(await groups.collect({ exact: true })).toEqual([
    { id: 9007199254740992n, count: BigInt(ROWS) },
    { id: 9007199254740993n, count: 1n },
  ]);
  expect(await fw.read.json(path).filter("late IS NOT NULL").select("late").collect()).toEqual([
    { late: [1] },
  ]);
});

test("a column that only an unsampled CSV file has can be named", async () => {
  const fw = await open();
  const files = Object.fromEntries(Array.from({ length: 80 }, (_, at) => [`f${at + 10}`, "a\n1\n"]));
  const folder = dirname(written({ ...files, f89: "b,a\n7,1\n" })[0]);
  expect(await fw.read.csv(folder).selectExpr("sum(b) AS b", "sum(a) AS a").collect()).toEqual([
    { b: 7, a: 80 },
  ]);
});

test("a late malformed row is named by its line, and a file that has changed is refused", async () => {
  const fw = await open({ partitions: 3 });
  const error = await failureOf(fw.read.csv(large("k,pad\n", `1,${PAD}\n`, "2\n")).count());
  expect([error.code, error.message]).toEqual([
    "BAD_INPUT",
    expect.stringContaining(`data, line ${ROWS + 2},`),
  ]);

  const path = large("k,pad\n", `1,${PAD}\n`, "");
  const table = (await open({ partitions: 1 })).read.csv(path);
  expect(await table.count()).toBe(ROWS);
  writeFileSync(path, readFileSync(path, "utf8").replace("1,", "2,"));
  utimesSync(path, 1, 1);
  expect((await failureOf(table.count())).code).toBe("INPUT_CHANGED");
});

test.each([
  ["\ufeffa", {}],
  ["\ufeffa", { header: false }],
  ["a\0b\0c\0", { header: false, compression: "gzip" }],
])("the first value %j, saved with %j, is not taken for a sign of an encoding", async (v, options) => {
  const [fw, folder] = [await open(), newFolder()];
  await fw.sql("SELECT $v AS v", { v }).write.csv(folder, options);
  expect(await fw.read.csv(folder).collect()).toEqual([{ v }]);
});

test.each([
  ["csv", {}],
  ["csv", { header: false, delimiter: "|", nullValue: "NULL" }],
  ["csv", { nullValue: "n/a", escape: "\\" }],
  ["json", {}],
])("what was saved as %s with %j comes back the same", async (format, options) => {
  const fw = await open({ partitions: 2 });
  const frame = fw.sql(`SELECT * FROM (VALUES
    ('007', 1::TINYINT, 12345678901234567890.1234567891, 'NaN'::DOUBLE, [1, NULL], {'a': 'x,y'}, DATE '2024-01-31', '\\x00'::BLOB),
    ('', NULL, NULL, 0.1, [], NULL, NULL, ''::BLOB), ('NULL', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
    (E'a\\n"b" \\\\', NULL, NULL, NULL, NULL, NULL, NULL, NULL), (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)
  ) AS t(" t", "t", "d", "f", "l", "s", "day", "b")`);
  const others =
    fw.sql(`SELECT INTERVAL '1 month -2 microseconds', uuid '00000000-0000-0000-0000-000000000001',
    TIMESTAMPTZ '2024-01-01 10:00:00.000001+02', TIMESTAMP_NS '2024-01-01 10:00:00.123456789', TIME '10:00:00.5',
    DATE '0044-03-15 (BC)', 170141183460469231731687303715884105727, 18446744073709551615::UBIGINT, 0.1::FLOAT, true,
    MAP {1: ['a, b', 'NULL', '', NULL]}, [1.10, 2.25]::DECIMAL(30,2)[2], 'b'::ENUM('a', 'b'), '{"a":[1]}'::JSON`);
  for (const part of [frame, frame.select(" t"), others]) {
    const folder = newFolder();
    await part.write[format](folder, options);
    const back = fw.read[format](folder);
    expect(await back.schema()).toEqual(await part.schema());
    expect(await back.collect({ exact: true })).toEqual(await part.collect({ exact: true }));
  }
});

test("values of the type JSON are saved as JSON with every digit", async () => {
  const [fw, folder] = [await open(), newFolder()];
  const kept = String.raw`[12345678901234567890123.5,"a, ]\" \\"]`;
  const frameOf = (text) =>
    fw.sql(
      `SELECT j AS "j""", [j, NULL] AS l, []::JSON[] AS e, {'a': j, 'f': ['NaN'::DOUBLE]} AS s, MAP {1: j} AS m,
         1.10::DECIMAL(30,2) AS d, '\\x00'::BLOB AS b, E'x\\n,"' AS t FROM unnest([$text::JSON, NULL]) AS t(j)`,
      { text },
    );
  await frameOf(`${kept.slice(0, -1)},\n ]`).write.json(folder, { compression: "gzip" });
  expect(await fw.read.json(folder).collect({ exact: true })).toEqual(
    await frameOf(kept).collect({ exact: true }),
  );
});
