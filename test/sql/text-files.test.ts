import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { connect } from "fanwise/testing";
import { stagesOf } from "../support/cli.ts";
import { openDuckDB } from "../support/duckdb.ts";

const root = mkdtempSync(join(tmpdir(), "fanwise-sql-files-"));
for (const folder of ["parts/year=2024", "mixed"]) mkdirSync(join(root, folder), { recursive: true });
const FILES = {
  "plain.csv": "id,name\n1,a\n2,b\n",
  "it's.TSV": "id\tname\n1\ta\n2\tb\n",
  "packed.csv.gz": gzipSync("id,name\n1,a\n2,b\n"),
  "lines.jsonl": '{"id":1,"name":"a"}\n{"id":2,"name":"b"}\n',
  "array.json": '[{"id":1,"name":"a"},{"id":2,"name":"b"}]',
  "bare.txt": "1;a\n2;-\n",
  "late.csv": `v,t\n${`1,${"x".repeat(200)}\n`.repeat(25_000)}1.5,y\n`,
  "mixed/a.csv": "id\n1\n",
  "mixed/b.json": '{"id":2}\n',
};
for (const [name, content] of Object.entries(FILES)) writeFileSync(join(root, name), content);
const duckdb = await openDuckDB();
await duckdb.run(
  `COPY (FROM (VALUES (1, 'a'), (2, 'b')) t(id, name)) TO '${root}/parts/year=2024/one.parquet'`,
);
duckdb.close();

const fw = await connect();
afterAll(() => fw.close().then(() => rmSync(root, { recursive: true })));
const rowsOf = (sql, parameters?) => fw.sql(sql.replaceAll("~", root), parameters).collect();
const ROWS = [
  { id: 1, name: "a" },
  { id: 2, name: "b" },
];

test.each([
  "'~/plain.csv' WHERE plain.id > 0",
  `"~/plain.csv" AS p`,
  "'~/it''s.TSV'",
  "'~/*.csv.gz'",
  "'~/lines.jsonl'",
  "'~/array.json'",
  "'~/parts/*/*.parquet'",
  "'~/parts' WHERE parts.year = 2024",
  "read_parquet(['~/parts/'], union_by_name = true, hive_partitioning => 1) WHERE read_parquet.id > 0",
  "parquet_scan('~/parts' || '/year=2024')",
  "READ_CSV_AUTO('~/it''s.TSV', sep = '\\t', HEADER = 'true')",
  "read_ndjson('~/lines.jsonl', format = 'newline_delimited')",
  "read_json('~/array.json', columns = {name: 'VARCHAR', id: 'INTEGER'})",
])("FROM %s", async (from) => expect(await rowsOf(`SELECT id, name FROM ${from}`)).toEqual(ROWS));

test.each(["DESCRIBE", "SUMMARIZE"])("%s takes a path with no slash or extension", async (word) => {
  await expect(rowsOf(`${word} 'no-such-folder'`)).rejects.not.toThrow("There is no view or table");
  await expect(rowsOf(`${word} no_such_view`)).rejects.toThrow("There is no view or table");
});

test("options shape a CSV file's columns", async () => {
  const read = (options) =>
    rowsOf(`FROM read_csv('~/bare.txt', delim = ';', header = false, nullstr = '-', ${options})`);
  expect(await read("columns = {b: 'VARCHAR', '1': 'VARCHAR'}")).toEqual([
    { b: "1", 1: "a" },
    { b: "2", 1: null },
  ]);
  expect(await read("names = ['n', 's'], types = {n: 'DATE'}").catch((error) => error.message)).toContain(
    "bare.txt",
  );
  expect(await read("names = ['n', 's'], types = {N: 'VARCHAR'}")).toEqual([
    { n: "1", s: "a" },
    { n: "2", s: null },
  ]);
  expect((await rowsOf("FROM read_csv('~/plain.csv', all_varchar = true)"))[0]).toEqual({
    id: "1",
    name: "a",
  });
});

test("paths and options may be parameters", async () => {
  const paths = ["plain.csv", "plain.csv"].map((name) => join(root, name));
  expect(await rowsOf("FROM read_csv($paths, header = $header)", { paths, header: true })).toEqual([
    ...ROWS,
    ...ROWS,
  ]);
});

test("a folder that fanwise saved is read in its own format, even with no rows", async () => {
  await fw.sql("SELECT 1 AS id WHERE false").write.json(join(root, "saved"));
  expect(await rowsOf("SELECT count(id) AS n FROM '~/saved'")).toEqual([{ n: 0 }]);
});

const scansSince = (count) =>
  stagesOf(fw.report())
    .slice(count)
    .filter(({ tasks }) => tasks.some(({ input }) => input.bytes > 0));

test("DESCRIBE gives the type that holds every value, and a read that is named twice is surveyed once", async () => {
  const before = stagesOf(fw.report()).length;
  const rows = await rowsOf(
    "SELECT column_type FROM (DESCRIBE SELECT a.v, b.v FROM '~/late.csv' a, read_csv('~/late.csv') b)",
  );
  expect(rows).toEqual([{ column_type: "DOUBLE" }, { column_type: "DOUBLE" }]);
  expect(scansSince(before)).toHaveLength(1);
});

test("a column that is given no type still widens", async () => {
  expect(await rowsOf("SELECT sum(v) AS s FROM read_csv('~/late.csv', types = {t: 'VARCHAR'})")).toEqual([
    { s: 25_001.5 },
  ]);
});

test("a misspelt table costs no scan of the others", async () => {
  const before = stagesOf(fw.report()).length;
  await expect(rowsOf("FROM '~/late.csv', typo")).rejects.toThrow("no view or table typo");
  expect(scansSince(before)).toEqual([]);
});

test.each([
  ["FROM '~/none.csv'", "No file matches"],
  ["FROM '~/mixed'", "it holds csv and json files"],
  ["FROM '~/bare.txt'", "bare.txt has no known extension"],
  ["FROM read_csv([])", "needs one path or a list of paths"],
  ["FROM read_csv('~/plain.csv', true)", "needs one path or a list of paths"],
  ["FROM read_csv((SELECT 'a.csv'))", "not subqueries"],
  ["FROM read_csv(current_setting('temp_directory'))", "current_setting is not allowed"],
  ["FROM read_csv('~/plain.csv', store_rejects = true)", "has no option store_rejects"],
  ["FROM read_csv('~/plain.csv', header = 'maybe')", "header of read_csv cannot be 'maybe'"],
  ["FROM read_csv('~/plain.csv', types = {age: 'INT'})", "the column age, but the columns are id, name"],
  ["SELECT rowid FROM '~/plain.csv'", "rowid"],
])("%s is refused", (sql, message) => expect(rowsOf(sql)).rejects.toThrow(message));
