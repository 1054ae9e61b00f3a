import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { open as connect } from "../api/support.ts";
import { publicData } from "../support/shared.ts";
import { editFooter } from "./edit-footer.ts";
import {
  expectRefusal,
  judged,
  newFolder,
  onS3,
  open,
  plan,
  rowsOf,
  run,
  tableOf,
  typesOf,
  writeParquet,
} from "./sources.ts";

describe("the files of apache/parquet-testing", () => {
  const BEYOND_DUCKDB = "byte_stream_split_extended.gzip.parquet";

  test("have pyarrow's rows, columns and nulls, and DuckDB's values", async (context) => {
    const folder = publicData(context, "parquet");
    const { files } = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"));
    expect(Object.keys(files).sort()).toEqual(
      readdirSync(folder)
        .filter((name) => name.endsWith(".parquet"))
        .sort(),
    );
    for (const [name, expected] of Object.entries(files)) {
      if (name === BEYOND_DUCKDB) continue;
      const path = join(folder, name);
      const source = await open(path);
      const rows = await rowsOf(source);
      const nulls = source.columns.map((_, at) => rows.filter((row) => row[at] === null).length);
      expect(
        { rows: rows.length, columns: source.columns.map((column) => column.name), nulls },
        name,
      ).toEqual({
        rows: expected.rows,
        columns: expected.columns,
        nulls: expected.nulls,
      });
      const values = await judged(`FROM '${path}'`);
      // The file's notes give this time. DuckDB alone reads one in 226414 BC.
      if (name === "int96_from_spark.parquet") values[5] = ["290000-12-30 23:00:00"];
      expect(rows, name).toEqual(values);
      // A copy with holes holds enough, however the writer laid the file out.
      const last = expected.columns.at(-1);
      const remote = await rowsOf(await open(onS3(path), { partitions: 2 }), { columns: [last] });
      expect(remote, name).toEqual(rows.map((row) => row.slice(-1)));
    }
  });

  test("one is refused, by its name and encoding", async (context) => {
    const path = publicData(context, `parquet/${BEYOND_DUCKDB}`);
    await expectRefusal(open(path), "BAD_INPUT", path, "BYTE_STREAM_SPLIT", "float16_byte_stream_split");
  });

  test("an old writer's wrong minimum hides no row", async (context) => {
    const source = await open(publicData(context, "parquet/fixed_length_decimal.parquet"));
    expect(await rowsOf(source, { where: [["value", "<", "2"]] })).toEqual([["1.00"]]);
  });

  test("a page index is not missed in a copy with holes", async (context) => {
    const source = await open(onS3(publicData(context, "parquet/alltypes_tiny_pages.parquet")));
    expect(await rowsOf(source, { columns: ["id"], where: [["id", "=", "77"]] })).toEqual([["77"]]);
  });
});

describe("one schema for all files", () => {
  test("columns match by name, in any order and case, and are null where missing", async () => {
    const source = await open(
      await tableOf({
        a: "SELECT 1 AS id, 'x' AS s",
        b: "SELECT true AS extra, 'y' AS \"S\", 2 AS id",
        c: "SELECT 3 AS id",
      }),
    );
    expect(typesOf(source)).toEqual(["id INTEGER", "s VARCHAR", "extra BOOLEAN"]);
    expect(await rowsOf(source)).toEqual([
      ["1", "x", null],
      ["2", "y", "true"],
      ["3", null, null],
    ]);
    expect(await rowsOf(source, { columns: ["extra"] })).toEqual([[null], ["true"], [null]]);
    expect(await rowsOf(source, { columns: [] })).toHaveLength(3);
  });

  test.each([
    ["1::INT", "9007199254740993", "BIGINT", "1", "9007199254740993"],
    ["-1::INT", "4294967295::UINTEGER", "BIGINT", "-1", "4294967295"],
    ["-1::BIGINT", "18446744073709551615::UBIGINT", "HUGEINT", "-1", "18446744073709551615"],
    ["1.255::DECIMAL(4,3)", "100.5::DECIMAL(4,1)", "DECIMAL(6,3)", "1.255", "100.500"],
    ["2147483647", "0.5", "DECIMAL(11,1)", "2147483647.0", "0.5"],
    ["16777217", "0.5::FLOAT", "DOUBLE", "16777217.0", "0.5"],
    ["5::BIGINT", "0.5::DOUBLE", "DOUBLE", "5.0", "0.5"],
    [
      "DATE '2024-02-29'",
      "TIMESTAMP '2024-01-01 10:00:00'",
      "TIMESTAMP",
      "2024-02-29 00:00:00",
      "2024-01-01 10:00:00",
    ],
    ["[1]", "[5000000000]", "BIGINT[]", "[1]", "[5000000000]"],
    [
      "{a: 1}",
      "{b: 'x', A: 5000000000}",
      'STRUCT("a" BIGINT, "b" VARCHAR)',
      "{'a': 1, 'b': NULL}",
      "{'a': 5000000000, 'b': x}",
    ],
    ["NULL::INT", "['x']", "VARCHAR[]", null, "[x]"],
  ])("%s and %s meet in %s, in either order", async (a, b, type, first, second) => {
    const folder = await tableOf({ a: `SELECT ${a} AS v`, b: `SELECT ${b} AS v` });
    const source = await open(folder);
    expect(typesOf(source)).toEqual([`v ${type}`]);
    expect(await rowsOf(source)).toEqual([[first], [second]]);
    if (!type.startsWith("STRUCT"))
      expect(await rowsOf(await open([`${folder}/b`, `${folder}/a`]))).toEqual([[second], [first]]);
  });

  test.each([
    ["7", "'007'", "INTEGER", "VARCHAR"],
    ["9007199254740993", "0.5::DOUBLE", "BIGINT", "DOUBLE"],
    ["1::DECIMAL(38,0)", "0.5", "DECIMAL(38,0)", "DECIMAL("],
    ["[1]", "{a: 1}", "INTEGER[]", "STRUCT(a INTEGER)"],
  ])("%s and %s cannot meet", async (a, b, typeA, typeB) => {
    const folder = await tableOf({ a: `SELECT ${a} AS v`, b: `SELECT ${b} AS v` });
    await expectRefusal(
      open(folder),
      "BAD_INPUT",
      `column v is ${typeA} in ${folder}/a, but ${typeB}`,
      `${folder}/b`,
    );
  });

  test("a file with no rows sets no type, and markers are no files", async () => {
    const folder = await tableOf({ a: "SELECT 1 AS k WHERE false", b: "SELECT 'a' AS k" });
    for (const name of ["_SUCCESS", "empty.parquet"]) writeFileSync(join(folder, name), "");
    const source = await open(folder);
    expect([typesOf(source), await rowsOf(source)]).toEqual([["k VARCHAR"], [["a"]]]);
    const empty = await open(join(folder, "a"), { partitions: 4 });
    expect([typesOf(empty), await run(await plan(empty))]).toEqual([["k INTEGER"], [[]]]);
    await expectRefusal(open(join(folder, "empty.parquet")), "BAD_INPUT", "empty.parquet is empty");
  });

  test("names stay text, also those of DuckDB's virtual columns", async () => {
    const query = `SELECT range + 7 AS file_row_number, -range AS file_row_group_number, 1 AS "it's ""x""; --", 2 AS f0 FROM range(5000)`;
    const source = await open(await tableOf({ a: query }), { partitions: 5 });
    expect(source.columns[2].name).toBe(`it's "x"; --`);
    expect(await rowsOf(source)).toEqual(await judged(query));
  });

  test("a file's name is never a pattern", async () => {
    const names = [
      "a*.parquet",
      "a?.parquet",
      "a[b].parquet",
      "ab.parquet",
      `it's "so".parquet`,
      "x\\y.parquet",
      "{a,b}.parquet",
    ];
    const folder = join(newFolder(), "[old] 'one'");
    mkdirSync(folder, { recursive: true });
    for (const [at, name] of names.entries())
      copyFileSync(await writeParquet(join(newFolder(), "a"), `SELECT ${at} AS n`), join(folder, name));
    for (const place of [folder, onS3(folder)]) {
      expect(await rowsOf(await open(place))).toEqual(names.map((_, at) => [`${at}`]));
      for (const [at, name] of names.entries())
        expect(await rowsOf(await open(`${place}/${name}`))).toEqual([[`${at}`]]);
    }
  });
});

describe("partitions", () => {
  const ids = (count) => Array.from({ length: count }, (_, id) => `${id}`);

  test.each([1, 2, 3, 7, 16])("%i of them hold every row once, in order", async (partitions) => {
    const folder = await tableOf({
      a: "FROM range(5000)",
      b: "FROM range(5000, 5003)",
      c: "FROM range(5003, 9000)",
    });
    for (const place of [folder, onS3(folder)]) {
      const parts = await run(await plan(await open(place, { partitions })));
      expect(parts).toHaveLength(partitions);
      expect(parts.flat(2)).toEqual(ids(9000));
    }
  });

  test("one row group is cut evenly where the count calls for it", async () => {
    const parts = await run(
      await plan(await open(await tableOf({ a: "FROM range(300)" }), { partitions: 3 })),
    );
    expect(parts.map((rows) => rows.length)).toEqual([100, 100, 100]);
  });

  test("with no count, small files share a task, and a large one is cut by the columns that are read", async () => {
    const small = await tableOf(Object.fromEntries(ids(20).map((id) => [id, "FROM range(10)"])));
    expect((await plan(await open(small, { concurrency: 8 }))).partitions).toHaveLength(1);
    const wide = "SELECT true AS b, repeat('x', 500) || range AS s FROM range(100000)";
    const source = await open(await writeParquet(join(newFolder(), "a"), wide), { concurrency: 3 });
    expect((await plan(source)).partitions).toHaveLength(3);
    expect((await plan(source, { columns: ["b"] })).partitions).toHaveLength(1);
  });
});

test("nanoseconds with a time zone, as pandas writes them, cross a shuffle", async () => {
  const query =
    "SELECT ('2024-01-01 00:00:00.00000000' || range % 3 || '+00')::TIMESTAMPTZ_NS AS t FROM range(9)";
  const path = await writeParquet(join(newFolder(), "a.parquet"), query);
  const counts = (await connect({ partitions: 3 })).sql(`SELECT count(*) AS n FROM '${path}' GROUP BY t`);
  expect(await counts.explain()).not.toContain("in one task");
  expect(await counts.collect()).toEqual([{ n: 3 }, { n: 3 }, { n: 3 }]);
});

test("footers give the planner its estimates", async () => {
  const query = `SELECT range AS id, (range % 7) * 100 AS seven, DATE '1970-01-11' + (range % 5)::INT AS day,
    (range / 4)::DECIMAL(9,2) AS price, TIMESTAMP '1970-01-01 00:00:02' AS ts, 'value-' || (range % 3) AS s,
    'g' || (range // 1024) AS sorted FROM range(8192)`;
  const source = await open(await tableOf({ a: query }));
  expect(source.rows).toBe(8192);
  expect(source.columns).toMatchObject([
    { min: 0, max: 8191, distinct: 8192, bytes: 8 },
    { min: 0, max: 600, distinct: 7 },
    { min: 10, max: 14, distinct: 5 },
    { min: 0, max: 2047.75 },
    { min: 2e6, max: 2e6, distinct: 1 },
    { min: undefined, distinct: 3 },
    { distinct: 8 },
  ]);
});

describe("bad files", () => {
  async function beside(change) {
    const folder = await tableOf({ a: "FROM range(5000)", b: "FROM range(5000)" });
    const path = join(folder, "b");
    writeFileSync(path, change(readFileSync(path)));
    return [folder, path];
  }

  test.each([
    ["text", () => "id\n1\n", "is not a Parquet file"],
    ["only the magic", () => "PAR1", "has no footer"],
    ["a cut", (bytes) => bytes.subarray(0, 900), "has no footer"],
    ["a lost start", (bytes) => bytes.subarray(-20), "its footer is longer than the file"],
    ["encryption", (bytes) => bytes.fill("PARE", bytes.length - 4), "encrypted"],
    [
      "a damaged footer",
      (bytes) => bytes.fill(255, bytes.length - 200, bytes.length - 8),
      "cannot be read as Parquet",
    ],
  ])("%s is refused by name", async (_, change, reason) => {
    const [folder, path] = await beside(change);
    await expectRefusal(open(folder), "BAD_INPUT", path, reason);
  });

  test.each([
    ["lacks", (chunks) => chunks.pop()],
    ["repeats", (chunks) => chunks.push(chunks[0])],
  ])("a row group that %s a column is refused by name", async (_, edit) => {
    const path = await writeParquet(join(newFolder(), "a"), "SELECT 1 AS a, 2 AS b");
    editFooter(path, ({ groups }) => edit(groups[0].get(1)!.value.items));
    await expectRefusal(open(path), "BAD_INPUT", `${path} cannot be read as Parquet`);
  });

  test("a damaged page is traced to its file", async () => {
    const [folder, path] = await beside((bytes) => bytes.fill(255, 4, 100));
    for (const at of [(url) => url, onS3])
      await expectRefusal(
        rowsOf(await open(at(folder))),
        "BAD_INPUT",
        `${at(path)} cannot be read as Parquet`,
      );
  });

  test("a fault of the query is not laid at a file", async () => {
    const source = await open(await tableOf({ a: "SELECT 'x' AS s" }));
    await expectRefusal(
      rowsOf(source, { where: [["s", "sql", "?::INT > 0"]] }),
      "SQL_ERROR",
      "Could not convert",
    );
  });

  test.each([
    ["local", (url) => url],
    ["remote", onS3],
  ])("a %s file must be the one that was listed", async (_, at) => {
    const path = await writeParquet(join(newFolder(), "a"), "SELECT 1 AS n");
    const planned = await plan(await open(at(path)));
    await writeParquet(path, "SELECT 2 AS n");
    await expectRefusal(run(planned), "INPUT_CHANGED", `${at(path)} was changed`);
    rmSync(path);
    await expectRefusal(run(planned), "INPUT_CHANGED", `${at(path)} was deleted`);
  });
});
