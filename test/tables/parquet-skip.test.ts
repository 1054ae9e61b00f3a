import { statSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { open as connect } from "../api/support.ts";
import { answerOf, duckdbAnswer, expectSameAnswer } from "../support/duckdb.ts";
import { binary, editFooter, flag, STATISTICS } from "./edit-footer.ts";
import {
  fetched,
  fetchedBytes,
  judge,
  judged,
  newFolder,
  newRun,
  onS3,
  open,
  plan,
  predicateOf,
  rowsOf,
  run,
  tableOf,
  withBucket,
  writeParquet,
} from "./sources.ts";

const GROUP = 2048;
const newFile = (query, options?) => writeParquet(join(newFolder(), "a.parquet"), query, options);

describe("what is fetched", async () => {
  const query = `SELECT range AS id, hash(range) AS a, md5(range::VARCHAR) AS b, range % 7 AS m FROM range(${20 * GROUP})`;
  const path = await newFile(query);
  const chunkBytes = async (where) =>
    Number(
      (
        await judged(`SELECT sum(total_compressed_size) FROM parquet_metadata('${path}') WHERE ${where}`)
      )[0][0],
    );
  const footerBytes = Number(
    (await judged(`SELECT footer_size + 8 FROM parquet_file_metadata('${path}')`))[0][0],
  );

  test("the driver reads only the end of a file, and once in a run", async () => {
    const store = newRun();
    fetchedBytes();
    await plan(await open(onS3(path), { store }));
    expect(fetchedBytes()).toBeLessThan(statSync(path).size / 100);
    await plan(await open(onS3(path), { store }));
    expect(fetchedBytes()).toBe(0);
  });

  test("a run reads the footer of a new version", async () => {
    const [store, own] = [newRun(), await newFile("SELECT 1 AS n")];
    await open(own, { store });
    await writeParquet(own, "SELECT 'x' AS s");
    expect(await rowsOf(await open(own, { store }))).toEqual([["x"]]);
  });

  test("one column costs its chunks and the footer", async () => {
    const planned = await plan(await open(onS3(path)), { columns: ["a"] });
    fetchedBytes();
    expect((await run(planned)).flat()).toEqual(await judged(`SELECT a FROM (${query})`));
    expect(planned.bytes).toBe(await chunkBytes("path_in_schema = 'a'"));
    expect(fetchedBytes()).toBe(planned.bytes + footerBytes);
  });

  test("one row group costs one request, and the footer another", async () => {
    const planned = await plan(await open(onS3(path)), { where: [["id", "=", "5000"]] });
    fetchedBytes();
    expect((await run(planned)).flat()).toEqual(await judged(`FROM (${query}) WHERE id = 5000`));
    expect(planned).toMatchObject({ rows: GROUP, note: "1 of 20 row groups" });
    expect(fetched.map(({ bytes }) => bytes)).toEqual([await chunkBytes("row_group_id = 2"), footerBytes]);
  });

  test("a count fetches no column", async () => {
    const planned = await plan(await open(onS3(path)), { columns: [] });
    fetchedBytes();
    expect((await run(planned)).flat()).toHaveLength(20 * GROUP);
    expect(fetchedBytes()).toBeLessThanOrEqual(footerBytes);
  });

  test("an equality finds its rows in scattered row groups, though Bloom filters are not fetched", async () => {
    const where = [
      ["id", "in", ["3", "10003", "30005", "30006"]],
      ["m", "=", "3"],
    ];
    const planned = await plan(await open(onS3(path)), { columns: ["id", "m"], where });
    expect(planned.note).toBe("3 of 20 row groups");
    expect((await run(planned)).flat()).toEqual([
      ["3", "3"],
      ["30005", "3"],
    ]);
  });

  const ids = Array.from({ length: 30 }, (_, at) => (at % 5) * 4 * GROUP + at);

  // DuckDB's own threads pick other rows from one run to the next.
  test.each([1, 3])(
    "a LIMIT with no order gives some of the wanted rows, in %i tasks",
    async (partitions) => {
      const wanted = (url) => `FROM '${url}' WHERE id IN (${ids})`;
      const fw = await connect({ partitions, wrapStore: withBucket });
      const { rows } = await answerOf(fw.sql(`FROM (${wanted(onS3(path))}) LIMIT 4 OFFSET 3`));
      expect([rows.length, new Set(rows.map(([id]) => id)).size]).toEqual([4, 4]);
      expect((await duckdbAnswer(wanted(path))).rows).toEqual(expect.arrayContaining([...rows]));
    },
  );

  test.each([
    "SELECT * FROM $some ORDER BY a LIMIT 5",
    "SELECT * FROM $all ORDER BY id DESC LIMIT 5 OFFSET 3",
    "SELECT min(id), max(id), max(b), count(*) FROM $some",
    "SELECT min(id), max(id), count(*) FROM $all",
    "SELECT count(*), max(x.b) FROM $all x JOIN $some y ON x.m = y.id",
    "SELECT id, b FROM $some QUALIFY row_number() OVER (PARTITION BY m ORDER BY a) = 1",
    "SELECT * FROM $all WHERE id > 30000 QUALIFY row_number() OVER (ORDER BY a) <= 2",
    "SELECT arg_max(b, a) FROM $some WHERE m IN (1, 2) OR b LIKE 'a%'",
  ])("DuckDB's shortcuts meet no hole in %s", async (text) => {
    const sqlFor = (url) =>
      text.replaceAll("$some", `(FROM $all WHERE id IN (${ids}))`).replaceAll("$all", `'${url}'`);
    const expected = await duckdbAnswer(sqlFor(path));
    for (const partitions of [1, 3]) {
      const fw = await connect({ partitions, wrapStore: withBucket });
      expectSameAnswer(await answerOf(fw.sql(sqlFor(onS3(path)))), expected);
    }
  });

  test("row groups go by their place in the file, not by the numbers that a merge has left in them", async () => {
    const own = await newFile(`SELECT range AS id FROM range(${3 * GROUP})`);
    editFooter(own, ({ groups }) => groups.forEach((group) => group.set(7, { type: 4, value: 0 })));
    expect(await rowsOf(await open(onS3(own), { partitions: 3 }))).toEqual(
      await judged(`FROM range(${3 * GROUP})`),
    );
  });
});

describe("skipping row groups", () => {
  const LONG = "z".repeat(300);
  const VALUES = {
    BOOLEAN: ["false", "true"],
    TINYINT: ["-128", "-1", "0", "127"],
    UINTEGER: ["0", "5", "2147483648", "4294967295"],
    BIGINT: ["-9007199254740993", "0", "9007199254740992", "9007199254740993"],
    UBIGINT: ["1", "9223372036854775808", "18446744073709551615"],
    "DECIMAL(9,2)": ["-1.50", "0", "0.01", "1.28", "2.56"],
    "DECIMAL(30,2)": ["-1.50", "0", "1.28", "1e25"],
    FLOAT: ["-inf", "-0.0", "0.1", "0.3", "inf", "nan"],
    DOUBLE: ["-inf", "-0.0", "0.0", "0.30000000000000004", "1e300", "nan"],
    VARCHAR: [
      "",
      "A",
      "NULL",
      "a",
      "a\\x41",
      "it's",
      `${LONG}a`,
      `${LONG}b`,
      "é",
      "€".repeat(200),
      "\uFFFD",
      "😀",
    ],
    BLOB: ["\\x00", "a", "\\xFF"],
    UUID: ["0", "7", "8", "f"].map((digit) => `${digit}0000000-0000-0000-0000-000000000000`),
    DATE: ["-infinity", "0044-03-15 (BC)", "1969-12-31", "2024-02-29", "infinity"],
    TIME: ["00:00:00", "12:00:00.000001", "24:00:00"],
    TIMESTAMP: ["1969-12-31 23:59:59.999999", "2024-01-01", "2024-01-01 00:00:00.000001", "infinity"],
    TIMESTAMP_MS: ["1969-12-31 23:59:59.999", "2024-01-01", "2024-01-01 00:00:00.001"],
    TIMESTAMP_NS: ["1969-12-31 23:59:59.999999999", "2024-01-01", "2024-01-01 00:00:00.000000001"],
    TIMESTAMPTZ: ["2024-01-01 00:00:00+09", "2024-01-01 00:00:00+00", "2024-01-01 00:00:00-09"],
    INTERVAL: ["1 day", "300 days", "1 month"],
  };

  test.each(Object.entries(VALUES))("loses no row of %s", async (type, texts) => {
    const values = [...texts.map((text) => `'${text.replaceAll("'", "''")}'`), "NULL"];
    const value = fc.constantFrom(...values);
    const groups = fc.sample(fc.array(value, { minLength: 1, maxLength: 2 }), { seed: 1, numRuns: 10 });
    const queries = groups.map((held) =>
      held.map((each) => `SELECT CAST(${each} AS ${type}) AS v`).join(" UNION ALL "),
    );
    const source = await open(await tableOf(Object.fromEntries(queries.entries())));
    await judge.run(`CREATE OR REPLACE TABLE held AS ${queries.join(" UNION ALL ")}`);
    const comparison = fc.tuple(fc.constantFrom("=", "<", "<=", ">", ">="), value);
    const conditions = [
      ["isNull"],
      ["isNotNull"],
      ["in", values.slice(-2)],
      ["in", Array(101).fill(values[1])],
      ...fc.sample(comparison, { seed: 2, numRuns: 10 }),
    ];
    for (const condition of conditions) {
      const where = ["v", ...condition];
      const expected = await judged(`FROM held AS t(c0) WHERE ${predicateOf(source, where).sql}`);
      expect(await rowsOf(source, { where: [where] }), `${where}`).toEqual(expected);
    }
  });

  test.each([
    [["=", "2048"], 1],
    [["=", "-1"], 0],
    [["<", "2048"], 1],
    [["<=", "2048"], 2],
    [[">", "4095"], 1],
    [[">=", "4095"], 2],
    [["in", ["0", "5000"]], 2],
    [["isNull"], 1],
    [["isNotNull"], 3],
    [["sql", "? % 2 = 0"], 4],
  ])("%j leaves %i of 4", async (condition, left) => {
    const path = await newFile(`SELECT if(range < ${3 * GROUP}, range, NULL) AS v FROM range(${4 * GROUP})`);
    expect((await plan(await open(path), { where: [["v", ...condition]] })).rows).toBe(left * GROUP);
  });

  test("text and dates are skipped too, and so is a file without the column", async () => {
    const source = await open(
      await tableOf({
        a: "SELECT 'AZ' AS s, DATE '2024-01-01' AS d",
        b: "SELECT 'é' AS s, DATE '2025-01-01' AS d",
        c: "SELECT 1 AS n",
      }),
    );
    expect((await plan(source, { where: [["s", "=", "'é'"]] })).rows).toBe(1);
    expect((await plan(source, { where: [["d", "<", "'2024-06-01'"]] })).rows).toBe(1);
    expect(await rowsOf(source, { where: [["s", "isNull"]] })).toEqual([[null, null, "1"]]);
  });

  async function withStatistics(list, fields) {
    const path = await newFile(`SELECT unnest(${list}) AS v`, "WRITE_BLOOM_FILTER false");
    editFooter(path, ({ statistics: [own] }) => {
      own.clear();
      for (const [name, field] of Object.entries(fields)) own.set(STATISTICS[name], field);
    });
    return path;
  }

  const double = (value) => binary(new Uint8Array(new Float64Array([value]).buffer));
  const uint32 = (value) => binary(new Uint8Array(new Uint32Array([value]).buffer));

  test.each([
    [
      "a maximum that leaves NaN out",
      "[1, 'nan'::DOUBLE]",
      { minValue: double(1), maxValue: double(1) },
      [">", "5"],
      "nan",
    ],
    [
      "NaN for a minimum",
      "['nan'::DOUBLE, 1]",
      { minValue: double(NaN), maxValue: double(NaN) },
      ["<", "5"],
      "1.0",
    ],
    [
      "text compared as signed bytes",
      "['a', 'b', 'é']",
      { min: binary("é"), max: binary("b") },
      ["=", "'a'"],
      "a",
    ],
    [
      "unsigned compared as signed",
      "[1, 4294967295]::UINTEGER[]",
      { min: uint32(2 ** 32 - 1), max: uint32(1) },
      ["=", "1"],
      "1",
    ],
    [
      "a maximum cut short",
      "['a', 'abcdef']",
      { minValue: binary("a"), maxValue: binary("abc"), isMaxExact: flag(false) },
      [">", "'abc'"],
      "abcdef",
    ],
    [
      "a maximum cut within a character",
      "['a', 'a€']",
      { minValue: binary("a"), maxValue: binary([0x61, 0xe3]) },
      ["=", "'a€'"],
      "a€",
    ],
    ["no count of nulls", "[1, NULL]", { minValue: uint32(1), maxValue: uint32(1) }, ["isNull"], null],
  ])("%s hides no row", async (_, list, fields, condition, found) => {
    const path = await withStatistics(list, fields);
    expect(await rowsOf(await open(path), { where: [["v", ...condition]] })).toEqual([[found]]);
  });

  test.each([
    [
      "may hide a NaN, and does",
      "[1, 'nan'::DOUBLE]",
      { minValue: double(1), maxValue: double(1), isMaxExact: flag(true) },
      NaN,
    ],
    [
      "may hide a NaN, and does not",
      "[1, 2::DOUBLE]",
      { minValue: double(1), maxValue: double(2), isMaxExact: flag(true) },
      2,
    ],
    [
      "is rounded up",
      "['a', 'abcdef']",
      { minValue: binary("a"), maxValue: binary("abd"), isMaxExact: flag(false) },
      "abcdef",
    ],
    [
      "is rounded up without a word",
      "['a', 'abcdef']",
      { minValue: binary("a"), maxValue: binary("abd") },
      "abcdef",
    ],
  ])("max is not taken from a bound that %s", async (_, list, fields, max) => {
    const path = await withStatistics(list, {
      ...fields,
      isMinExact: flag(true),
      nullCount: { type: 6, value: 0 },
    });
    const fw = await connect();
    expect(await fw.sql(`SELECT max(v) AS max FROM '${path}'`).collect()).toEqual([{ max }]);
  });
});
