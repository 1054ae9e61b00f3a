import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { publicData } from "../support/shared.ts";
import {
  expectRefusal,
  fetched,
  judge,
  newFolder,
  onS3,
  open,
  plan,
  rowsOf,
  run,
  tableOf,
  typesOf,
} from "./sources.ts";

/** One row in each folder, whose `id` is the folder's place in the list. */
const foldersOf = (folders) =>
  tableOf(Object.fromEntries(folders.map((folder, id) => [`${folder}/${id}.parquet`, `SELECT ${id} AS id`])));
const byId = (rows) => rows.toSorted((a, b) => a[0] - b[0]);
const valuesOf = async (source) => byId(await rowsOf(source)).map((row) => row[1]);

describe("types of folder columns", () => {
  const NULL = "__HIVE_DEFAULT_PARTITION__";

  test.each([
    [["0", "-5", "9007199254740993", NULL], "BIGINT", ["0", "-5", "9007199254740993", null]],
    [["7", "NULL"], "BIGINT", ["7", null]],
    [["007", "7", "42"], "VARCHAR", ["007", "7", "42"]],
    [["1", "-0", "1e3"], "VARCHAR", ["1", "-0", "1e3"]],
    [["1.10", "1.1"], "VARCHAR", ["1.10", "1.1"]],
    [["1", "99999999999999999999"], "VARCHAR", ["1", "99999999999999999999"]],
    [["2024-02-29", NULL], "DATE", ["2024-02-29", null]],
    [["2024-02-29", "2023-02-29"], "VARCHAR", ["2024-02-29", "2023-02-29"]],
    [["2024-02-29 12%3A34%3A56.78"], "TIMESTAMP", ["2024-02-29 12:34:56.78"]],
    [["infinity"], "VARCHAR", ["infinity"]],
    [[NULL], "VARCHAR", [null]],
    [
      ["a%2Fb", "a%252Fb", "x%3Dy", "NULL", "", NULL, "007", "it's"],
      "VARCHAR",
      ["a/b", "a%2Fb", "x=y", "NULL", "", null, "007", "it's"],
    ],
  ])("%j are %s", async (texts, type, values) => {
    const source = await open(await foldersOf(texts.map((text) => `k=${text}`)));
    expect(typesOf(source)).toEqual(["id INTEGER", `k ${type}`]);
    expect(await valuesOf(source)).toEqual(values);
  });

  test("Spark's folders give back the text that it wrote", async (context) => {
    const { cases } = JSON.parse(readFileSync(publicData(context, "../golden/layout.json"), "utf8"));
    for (const name of ["strings", "every_ascii_symbol", "numeric_looking_strings", "awkward_column_name"]) {
      const { rows, types } = cases.find((each) => each.name === name);
      const source = await open(await foldersOf(rows.map(({ directory }) => directory)));
      expect(source.columns[1].name).toBe(Object.keys(types)[0]);
      // Spark files the empty string under null.
      expect(await valuesOf(source)).toEqual(rows.map(({ values }) => values[0] || null));
    }
  });

  test("so do DuckDB's", async () => {
    const [folder, values] = [newFolder(), ["a b", "é/€", "100%", "a+b", null]];
    const rows = values.map((value, id) => `(${id}, ${value === null ? "NULL" : `'${value}'`})`);
    await judge.run(
      `COPY (FROM (VALUES ${rows}) t(id, "k é")) TO '${folder}' (FORMAT parquet, PARTITION_BY ("k é"))`,
    );
    const source = await open(folder);
    expect([typesOf(source)[1], await valuesOf(source)]).toEqual(["k é VARCHAR", values]);
  });
});

describe("which folders are columns", async () => {
  const table = join(
    await foldersOf(["run=5/t/y=1/s=AZ", "run=5/t/y=1/s=CA", "run=5/t/y=2/s=AZ/more"]),
    "run=5/t",
  );
  const ALL = [
    ["0", "1", "AZ"],
    ["1", "1", "CA"],
    ["2", "2", "AZ"],
  ];

  test.each([
    ["a folder", [""], ALL],
    ["a glob", ["/*/*"], ALL],
    ["a list", ["/y=1", "/y=2"], ALL],
    ["one of the folders", ["/y=1/s=CA"], [ALL[1]]],
    ["one file", ["/y=1/s=AZ/0.parquet"], [ALL[0]]],
  ])("%s has those of the table, and none from further up", async (_, paths, rows) => {
    const source = await open(paths.map((path) => table + path));
    expect(typesOf(source)).toEqual(["id INTEGER", "y BIGINT", "s VARCHAR"]);
    expect(await rowsOf(source)).toEqual(rows);
  });

  test("a scan may want only some of them, and nothing else", async () => {
    expect(await rowsOf(await open(table), { columns: ["s"] })).toEqual([["AZ"], ["CA"], ["AZ"]]);
  });

  test("hivePartitioning: false leaves them out", async () => {
    expect(typesOf(await open(table, { options: { hivePartitioning: false } }))).toEqual(["id INTEGER"]);
  });

  test("a file outside them has null", async () => {
    expect(await valuesOf(await open(await foldersOf(["k=1", "other", "K=2"])))).toEqual(["1", null, "2"]);
  });

  test("a folder has the say over a column of its files, unless it is in the path", async () => {
    const folder = await tableOf({ "k=1/a": "SELECT 'own' AS K, 5 AS v" });
    expect(await rowsOf(await open(folder))).toEqual([["1", "5"]]);
    expect(await rowsOf(await open(`${folder}/k=1`))).toEqual([["own", "5"]]);
  });

  test("a column that is in a folder for some files and inside others is refused", async () => {
    const folder = await tableOf({ "k=1/a": "SELECT 5 AS v", b: "SELECT 2 AS k, 6 AS v" });
    await expectRefusal(open(folder), "BAD_INPUT", `${folder}/b lies in no k= folder`);
  });
});

describe("pruning", async () => {
  const table = await foldersOf(["y=1/s=AZ", "y=1/s=7", "y=2/s=AZ", "y=__HIVE_DEFAULT_PARTITION__/s=it%27s"]);

  test.each([
    [[["s", "=", "'AZ'"]], [0, 2]],
    [[["s", "=", "'it''s'"]], [3]],
    [
      [
        ["s", "=", "'AZ'"],
        ["y", ">", "1"],
      ],
      [2],
    ],
    [[["y", "isNull"]], [3]],
    [[["y", "sql", "? <> 1"]], [2]],
    [[["s", "sql", "lower(?) LIKE 'a%' OR c1 IS NULL"]], [0, 2, 3]],
    [[["s", "=", "'none'"]], []],
  ])("%j reads only the files %j", async (where, ids) => {
    const planned = await plan(await open(onS3(table)), { where });
    fetched.length = 0;
    expect(byId((await run(planned)).flat()).map(([id]) => Number(id))).toEqual(ids);
    expect(new Set(fetched.map(({ url }) => url.slice(-9)))).toEqual(
      new Set(ids.map((id) => `${id}.parquet`)),
    );
    expect(planned.note).toBe(`${ids.length} of 4 files`);
  });

  test("a condition that also uses a column of the files prunes nothing", async () => {
    const rows = await rowsOf(await open(table), { where: [["y", "sql", "? = 2 OR c0 = 0"]] });
    expect(byId(rows).map(([id]) => id)).toEqual(["0", "2"]);
  });

  test("a condition may fail on a folder that another rules out", async () => {
    const where = [
      ["s", "sql", "?::INT > 5"],
      ["s", "sql", "? SIMILAR TO '[0-9]+'"],
    ];
    expect(await rowsOf(await open(table), { where })).toEqual([["1", "1", "7"]]);
  });
});

describe("options and paths", () => {
  test.each([
    ["csv", "delimeter", "Did you mean delimiter?"],
    ["csv", "sep", "Did you mean delimiter?"],
    ["csv", "null_value", "Did you mean nullValues?"],
    ["parquet", "hive_partitioning", "Did you mean hivePartitioning?"],
    ["csv", "multiLine", "Leave it out"],
    ["parquet", "header", '"header". It takes hivePartitioning.'],
  ])("read.%s refuses the option %s", async (format, name, hint) => {
    await expectRefusal(
      open("nowhere", { format, options: { [name]: true } }),
      "BAD_OPTION",
      `read.${format}`,
      hint,
    );
  });

  test("a path that matches nothing is an error, and so is a folder with no Parquet file", async () => {
    const folder = await foldersOf(["a"]);
    await expectRefusal(open(`${folder}/typo/`), "INPUT_NOT_FOUND", "typo");
    writeFileSync(join(folder, "a/0.parquet"), "");
    await expectRefusal(open(folder), "BAD_INPUT", "holds no Parquet file");
  });
});
