import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { folderName, folderText, parseFolderName } from "../../core/tables/folder-names.ts";
import { quoteName } from "../../core/sql/text.ts";
import { failureOf, open, range } from "../api/support.ts";
import { namesIn } from "../catalog/support.ts";
import { project } from "../support/cli.ts";
import { sparkValue } from "./spark-values.ts";
import { duckRows, inOrder, layout, manifestOf, partsIn, rowsOf } from "./write-support.ts";

/** Spark files both under null. */
const KEPT_APART = { "": "k=", __HIVE_DEFAULT_PARTITION__: "k=%5F_HIVE_DEFAULT_PARTITION__" };

test.each(layout.folders)("$name: rows land in Spark's folders, and come back", async ({ types, rows }) => {
  const [fw, out] = [await open(), project()];
  const names = Object.keys(types);
  const values = rows.map(
    ([own], id) => `(${id}, ${own.map((value, at) => sparkValue(types[names[at]], value).sql)})`,
  );
  const frame = fw.sql(`FROM (VALUES ${values}) AS t(id, ${names.map(quoteName)})`);
  await frame.write.partitionBy(names).parquet(out);

  const found = await duckRows(
    `SELECT filename FROM read_parquet('${out}/**/*.parquet', hive_partitioning = false) ORDER BY id`,
  );
  expect(found.map(([file]) => dirname(file).slice(out.length + 1))).toEqual(
    rows.map(([[value], folder]) => KEPT_APART[value] ?? folder),
  );
  const back = fw.read.parquet(out);
  expect(await back.schema()).toEqual(await frame.schema());
  expect(await back.orderBy("id").collect({ exact: true })).toEqual(
    await frame.orderBy("id").collect({ exact: true }),
  );
});

test("any name and value make one visible folder, from which both come back", () => {
  const text = fc.oneof(
    fc.string({ unit: "binary" }),
    fc.string({ unit: fc.constantFrom(..."%2F./\\=_é\0", "C3", "__HIVE_DEFAULT_PARTITION__") }),
  );
  fc.assert(
    fc.property(text.filter(Boolean), fc.option(text), (name, value) => {
      const folder = folderName(name, value);
      expect(folder).toMatch(/^[^_./\\\0][^/\\\0]*$/);
      expect(parseFolderName(folder)).toEqual({ name, value });
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test("other tools' escapes are read", () => {
  const values = ["k=%C3%A9%20x", "k=100%", "k=%zz", "k=%E9"].map((folder) => parseFolderName(folder).value);
  expect(values).toEqual(["é x", "100%", "%zz", "é"]);
  expect(["plain", "=x"].map(parseFolderName)).toEqual([undefined, undefined]);
});

test("doubles are spelt as in Java", () => {
  const texts = ["-0.0", "9999999.0", "0.001", "0.00099", "12345678.5", "-inf", "-nan"];
  const java = ["-0.0", "9999999.0", "0.001", "9.9E-4", "1.23456785E7", "-Infinity", "NaN"];
  expect(texts.map((text) => folderText(text, "DOUBLE"))).toEqual(java);
});

test.each(["parquet", "csv", "json"])(
  "in %s, awkward values stay distinct and inside the folder",
  async (format) => {
    const [fw, root] = [await open(), project()];
    const values = ["a/b", "a%2Fb", "x=y", "NULL", "", null, "007", "../../x", "it's", "\0", "\ufeffa"];
    const rows = values.map((p, id) => ({ id, _p: p }));
    await fw.parallelize(rows, 2).toDF().write.partitionBy("_P").format(format).save(join(root, "a/out"));
    expect(namesIn(root).filter((name) => !/^a\/out\/(%5Fp=[^/]*\/part-|_)[^/]+$/.test(name))).toEqual([]);
    expect(await fw.read[format](join(root, "a/out")).orderBy("id").collect()).toEqual(rows);
  },
);

test("values that compare equal but differ get a folder each", async () => {
  const [fw, out] = [await open(), project()];
  const frame = fw.sql(
    "SELECT 1 AS x, d, s COLLATE nocase AS s FROM (VALUES (0.0::DOUBLE, 'a'), (-(0.0::DOUBLE), 'a'), (0.0::DOUBLE, 'A')) AS t(d, s)",
  );
  await frame.write.partitionBy("d", "s").parquet(out);
  expect(partsIn(out).map(dirname)).toEqual(["d=-0.0/s=a", "d=0.0/s=A", "d=0.0/s=a"]);
});

test("one task leaves one file in each of many folders, with the rows in their order", async () => {
  const [fw, out] = [await open(), project()];
  const frame = fw.sql("SELECT (range % 125)::INT AS k, range::INT AS id FROM range(5000) ORDER BY id DESC");
  await frame.coalesce(1).write.partitionBy("k").parquet(out);
  expect(partsIn(out)).toHaveLength(125);
  expect(await duckRows(`SELECT k::INT, list(id) FROM '${out}/*/*.parquet' GROUP BY 1 ORDER BY 1`)).toEqual(
    range(125).map((k) => [k, range(40).map((at) => 4875 + k - 125 * at)]),
  );
});

test("maxRecordsPerFile and sortBy cut and order each folder's rows", async () => {
  const [fw, out] = [await open(), project()];
  const frame = fw
    .sql("FROM (VALUES (1, 5), (2, 9), (1, 3), (1, NULL), (1, 4), (2, 8), (1, 1)) AS t(k, x)")
    .coalesce(1);
  await frame.write.partitionBy("k").sortBy("x").option("maxRecordsPerFile", 2).parquet(out);
  expect(
    (await duckRows(`SELECT list(x) FROM '${out}/*/*.parquet' GROUP BY filename ORDER BY filename`)).flat(),
  ).toEqual([[null, 1], [3, 4], [5], [8, 9]]);
  expect(manifestOf(out).files.map(({ rows }) => rows)).toEqual([2, 2, 1, 2]);
});

test.each([
  [[], [], 7],
  [[], ["x"], 7],
  [[], ["x"], 40],
  [["k"], [], 25],
  [["k"], ["k", "x"], 4],
])(
  "partitionBy %j and sortBy %j, in files of %i rows, keep ties in order",
  async (partitionBy, sortBy, most) => {
    const [fw, out] = [await open(), project()];
    const rows = range(100).map((id) => ({ id, x: (id * 7) % 5, k: id % 3 }));
    const writer = fw.parallelize(rows, 1).toDF("id INT, x INT, k INT").write;
    await writer.partitionBy(partitionBy).sortBy(sortBy).parquet(out, { maxRecordsPerFile: most });
    const keys = [...partitionBy, ...sortBy];
    const expected = rows.toSorted((a, b) => keys.reduce((sign, key) => sign || a[key] - b[key], 0));
    expect((await duckRows(`SELECT id FROM '${out}/**/*.parquet'`)).flat()).toEqual(
      expected.map(({ id }) => id),
    );
    expect(Math.max(...manifestOf(out).files.map(({ rows }) => rows))).toBe(most);
  },
);

test("a path or a glob may name only some of a table's folders", async () => {
  const [fw, root] = [await open(), project()];
  const out = join(root, "out");
  const rows = [
    [1, "a", 1],
    [2, "a", 2],
    [3, "b", 1],
  ];
  await fw
    .sql("FROM (VALUES (1, 'a', 1), (2, 'a', 2), (3, 'b', 1)) AS t(id, k, n)")
    .write.partitionBy("k", "n")
    .parquet(out);
  const read = (path) => rowsOf(fw.read.parquet(join(root, path)));
  expect(await read("out/k=a")).toEqual(rows.slice(0, 2));
  expect(await read("out/k=a/n=2/*.parquet")).toEqual([rows[1]]);
  expect(await read("out/k=b*/*/*.parquet")).toEqual([rows[2]]);
  expect(await read("*/*/n=1/*.parquet")).toEqual([rows[0], rows[2]]);
  expect(await read(".")).toEqual(rows);
  expect(await failureOf(read("out/k=c"))).toMatchObject({ code: "INPUT_NOT_FOUND" });
});

test("an overwrite leaves no folder of the old values", async () => {
  const [fw, out] = [await open(), project()];
  await fw.sql("SELECT 1 AS x, 'old' AS k, 1 AS n").write.partitionBy("k", "n").parquet(out);
  await fw.sql("SELECT 2 AS x, 'new' AS k").write.mode("overwrite").partitionBy("k").parquet(out);
  expect(readdirSync(out).sort()).toEqual(["_SUCCESS", "_fanwise.json", "k=new"]);
});

test("a write into one of a table's folders is refused, as the table would keep its rows there", async () => {
  const [fw, out] = [await open(), project()];
  await fw.sql("SELECT 1 AS x, 'a' AS k").write.partitionBy("k").parquet(out);
  const error = await failureOf(fw.sql("SELECT 2 AS x").write.mode("overwrite").parquet(join(out, "k=a")));
  expect(error.message).toMatch(/is a folder of the table in .* overwritePartitions/);
  expect(await rowsOf(fw.read.parquet(out))).toEqual([[1, "a"]]);
});

test("overwritePartitions replaces other tools' files and separately saved folders, only where it has rows", async () => {
  const [fw, out] = [await open(), project()];
  await duckRows(
    `COPY (FROM (VALUES (1, 'a b'), (2, 'kept')) AS t(x, k)) TO '${out}' (FORMAT parquet, PARTITION_BY (k))`,
  );
  await fw.sql("SELECT 3 AS x").write.parquet(join(out, "k=own"));
  await fw.sql("SELECT 4 AS x").write.parquet(join(out, "k=own kept"));
  await fw
    .sql("FROM (VALUES (5, 'a b'), (6, 'own')) AS t(x, k)")
    .write.mode("overwritePartitions")
    .parquet(out);
  const expected = inOrder([
    [2, "kept"],
    [4, "own kept"],
    [5, "a b"],
    [6, "own"],
  ]);
  expect(await rowsOf(fw.read.parquet(out))).toEqual(expected);
  expect(await duckRows(`FROM '${out}/*/*.parquet' ORDER BY x`)).toEqual(expected);
  expect(existsSync(join(out, "k=own/_fanwise.json"))).toBe(false);
});

test("a value too long for a folder is refused, and nothing is left", async () => {
  const [fw, out] = [await open(), project()];
  const frame = fw.sql("FROM (VALUES (1, 'a'), (2, repeat('/', 90))) AS t(x, k)");
  const error = await failureOf(frame.write.partitionBy("k").parquet(out));
  expect(error.message).toMatch(/cannot make the folder .*at most 255 bytes/s);
  expect(readdirSync(out)).toEqual([]);
});
