/** Reads through the public API, of tables that fanwise saved. */
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CreateBucketCommand, DeleteBucketCommand, S3Client } from "@aws-sdk/client-s3";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { S3Store } from "../../core/store/s3-store.ts";
import { lastStages, open as connect, storeWith } from "../api/support.ts";
import { emulator } from "../support/emulator.ts";
import {
  expectRefusal,
  judged,
  newFolder,
  open,
  plan,
  rowsOf,
  run,
  typesOf,
  writeParquet,
} from "./sources.ts";

const ROWS = "SELECT range::INT AS id, 'k' || range % 12 AS k, (range % 3)::SMALLINT AS p FROM range(120)";
const input = await writeParquet(join(newFolder(), "in.parquet"), ROWS);
const sorted = (rows) => rows.map(String).sort();

/** Notes every read of a Parquet file. */
function watching(reads) {
  return storeWith({
    async *read(store, url, options) {
      for await (const chunk of store.read(url, options)) {
        if (url.endsWith(".parquet")) reads.push({ url, bytes: chunk.length });
        yield chunk;
      }
    },
  });
}

describe("a bucketed table", () => {
  async function saved(...columns) {
    const [fw, folder] = [await connect({ partitions: 3 }), newFolder()];
    for (const half of ["id < 60", "id >= 60"])
      await fw.read
        .parquet(input)
        .filter(half)
        .write.mode("append")
        .bucketBy(5, ...columns)
        .parquet(folder);
    return folder;
  }

  test("has bucket i in partition i, after an append and whatever count is asked for", async () => {
    const source = await open(await saved("id"), { partitions: 2 });
    expect(source.bucketing).toEqual({ columns: ["id"], count: 5 });
    const parts = await run(await plan(source, { columns: ["id"] }));
    const bucketOf = (id) => ((murmur3(id) % 5) + 5) % 5;
    const ids = Array.from({ length: 120 }, (_, id) => id);
    expect(parts.map(sorted)).toEqual(
      [0, 1, 2, 3, 4].map((at) => sorted(ids.filter((id) => bucketOf(id) === at))),
    );
  });

  test("is read only in the buckets that a filter on all its columns can hit", async () => {
    const source = await open(await saved("k", "p"));
    const filled = async (where) =>
      (await plan(source, { where })).partitions.filter((splits) => splits.length > 0).length;
    for (let n = 0; n < 12; n++) {
      const where = [
        ["k", "=", `'k${n}'`],
        ["p", "in", [`${n % 3}`]],
      ];
      expect(await filled(where)).toBe(1);
      expect(sorted(await rowsOf(source, { where }))).toEqual(
        sorted(await judged(`FROM (${ROWS}) WHERE k = 'k${n}'`)),
      );
    }
    expect(
      await rowsOf(source, {
        where: [
          ["k", "in", ["'k1'", "'k2'", "'k7'"]],
          ["p", "in", ["1", "2"]],
        ],
      }),
    ).toHaveLength(30);
    expect(await rowsOf(source, { where: [["p", "=", "1"]] })).toHaveLength(40);
  });

  test("is not bucketed in part, with another table, or with a foreign file", async () => {
    const [folder, other] = [await saved("k"), await saved("k")];
    const part = await open(`${folder}/part-00001*`);
    const both = await open([folder, other]);
    await writeParquet(join(folder, "foreign.parquet"), ROWS);
    const mixed = await open(folder);
    expect([part, both, mixed].map(({ bucketing }) => bucketing)).toEqual([undefined, undefined, undefined]);
    expect([(await rowsOf(both)).length, (await rowsOf(mixed)).length]).toEqual([240, 240]);
    const counts = await (
      await connect({ partitions: 3 })
    ).read
      .parquet(folder)
      .groupBy("k")
      .count()
      .collect();
    expect(counts.map(({ count }) => count)).toEqual(Array(12).fill(20));
  });
});

/** Spark's `hash` of an INT. */
function murmur3(value) {
  const rotate = (x, bits) => (x << bits) | (x >>> (32 - bits));
  let h = 42 ^ Math.imul(rotate(Math.imul(value, 0xcc9e2d51), 15), 0x1b873593);
  h = (Math.imul(rotate(h, 13), 5) + 0xe6546b64) ^ 4;
  h = Math.imul(h ^ (h >>> 16), 0x85ebca6b);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35);
  return h ^ (h >>> 16);
}

describe("a table in folders", () => {
  test("keeps its types, read whole, in part or with a foreign file, and wherever it lies", async () => {
    const [fw, folder] = [await connect(), join(newFolder(), "day=3")];
    await fw.read.parquet(input).write.partitionBy("p").parquet(folder);
    const TYPES = ["id INTEGER", "k VARCHAR", "p SMALLINT"];
    for (const [path, rows] of [
      ["", 120],
      ["/p=1", 40],
      ["/*/*.parquet", 120],
    ]) {
      const source = await open(folder + path);
      expect([typesOf(source), source.rows, (await rowsOf(source)).length], path).toEqual([
        TYPES,
        rows,
        rows,
      ]);
    }
    await writeParquet(join(folder, "p=9/foreign.parquet"), "SELECT 500 AS id");
    const mixed = await open(folder);
    expect(typesOf(mixed)).toEqual(TYPES);
    expect(await rowsOf(mixed, { where: [["p", "=", "9"]] })).toEqual([["500", null, "9"]]);
    await writeParquet(join(folder, "p=1/foreign.parquet"), "SELECT 501 AS id");
    expect(await rowsOf(await open(`${folder}/p=1`), { where: [["k", "isNull"]] })).toEqual([
      ["501", null, "1"],
    ]);
  });

  test("a filter touches no file of another folder, not even its footer", async () => {
    const [reads, folder] = [[], newFolder()];
    const fw = await connect({ wrapStore: watching(reads) });
    await fw.read.parquet(input).write.partitionBy("k").parquet(folder);
    reads.length = 0;
    const query = fw.read.parquet(folder).filter("upper(k) = 'K7'");
    expect((await query.collect()).map(({ id }) => id % 12)).toEqual(Array(10).fill(7));
    expect(new Set(reads.map(({ url }) => url.split("/").at(-2)))).toEqual(new Set(["k=k7"]));
    expect(await query.explain()).toContain("1 of 12 files");
  });

  test.each(["parquet", "csv", "json"])("awkward values come back from %s as they were", async (format) => {
    const values = ["a/b", "a%2Fb", "x=y", "NULL", "", null, "007"];
    const rows = values.map((p, id) => ({ id, p }));
    const [fw, folder] = [await connect({ partitions: 2 }), newFolder()];
    await fw.parallelize(rows).toDF().write.partitionBy("p")[format](folder);
    const table = fw.read[format](folder);
    expect(await table.orderBy("id").collect()).toEqual(rows);
    expect(await table.filter("p IS NULL").collect()).toEqual([rows[5]]);
    expect(await table.select("p").filter("p = '007'").collect()).toEqual([{ p: "007" }]);
  });
});

describe("few rows or none", () => {
  test("one row in four partitions keeps its type", async () => {
    const [fw, folder] = [await connect(), newFolder()];
    await fw.read.parquet(input).filter("id = 0").select("k").repartition(4).write.parquet(folder);
    const source = await open(folder);
    expect([typesOf(source), await rowsOf(source)]).toEqual([["k VARCHAR"], [["k0"]]]);
  });

  test.each([
    ["parquet", []],
    ["parquet", ["p"]],
    ["csv", ["p"]],
    ["json", []],
  ])("an empty %s table in the folders %j has its saved columns", async (format, partitionBy) => {
    const [fw, folder] = [await connect(), newFolder()];
    const { write } = fw.read.parquet(input).filter("false");
    await (partitionBy.length > 0 ? write.partitionBy(...partitionBy) : write)[format](folder);
    expect(typesOf(await open(folder, { format }))).toEqual(["id INTEGER", "k VARCHAR", "p SMALLINT"]);
    const totals = fw.read[format](folder).selectExpr("count(*) AS n", "max(k) AS k", "max(p) AS p");
    expect(await totals.collect()).toEqual([{ n: 0, k: null, p: null }]);
  });
});

test("a byte order mark stays at the start of a name, a value and a folder's value", async () => {
  const [fw, folder, mark] = [await connect(), newFolder(), "\ufeff"];
  await fw.sql(`SELECT '${mark}a' AS "${mark}n", '${mark}b' AS p`).write.partitionBy("p").parquet(folder);
  const found = fw.read.parquet(folder).filter(`"${mark}n" = '${mark}a' AND p = '${mark}b'`);
  expect(await found.collect()).toEqual([{ [`${mark}n`]: `${mark}a`, p: `${mark}b` }]);
});

test("a table is not read as another format", async () => {
  const folder = newFolder();
  await (await connect()).read.parquet(input).write.parquet(folder);
  await expectRefusal(open(folder, { format: "csv" }), "BAD_INPUT", "saved as parquet", "fw.read.parquet");
});

test.skipIf(!emulator)("on the S3 emulator, a query fetches one column, or one row group", async () => {
  for (const [name, value] of Object.entries(emulator.env)) vi.stubEnv(name, value);
  const [s3, store, Bucket] = [new S3Client({ forcePathStyle: true }), new S3Store(), `read-${randomUUID()}`];
  await s3.send(new CreateBucketCommand({ Bucket }));
  onTestFinished(async () => {
    await store.clear(`s3://${Bucket}`);
    await s3.send(new DeleteBucketCommand({ Bucket }));
    vi.unstubAllEnvs();
  });
  const query = "SELECT range AS id, range % 7 AS m, sha256(range::VARCHAR) AS s FROM range(40960)";
  const bytes = readFileSync(await writeParquet(join(newFolder(), "a"), query));
  const url = `s3://${Bucket}/it's [a] *.parquet`;
  await store.put(url, bytes);

  const reads = [];
  const fw = await connect({ partitions: 2, wrapStore: watching(reads) });
  const share = () => reads.splice(0).reduce((sum, read) => sum + read.bytes, 0) / bytes.length;
  expect(await fw.read.parquet(url).selectExpr("sum(id) AS total").collect()).toEqual([
    { total: 20480 * 40959 },
  ]);
  expect(share()).toBeLessThan(0.1);
  const found = await fw.read.parquet(url).filter("id BETWEEN 7000 AND 7006 AND m = 0").collect();
  expect(found.map(({ id, s }) => [id, s.length])).toEqual([[7000, 64]]);
  // Both tasks fetch the one row group of twenty.
  expect(share()).toBeLessThan(0.12);
  expect(lastStages(fw)[0].tasks.reduce((sum, task) => sum + task.input.records, 0)).toBe(2048);
});
