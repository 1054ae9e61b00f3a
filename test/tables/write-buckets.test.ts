import { join } from "node:path";
import { expect, test } from "vitest";
import { failureOf, lastStages, lastTasks, open, range } from "../api/support.ts";
import { aroundSwitch, namesIn } from "../catalog/support.ts";
import { project } from "../support/cli.ts";
import { duckRows, layout, manifestOf, partsIn, rowsOf } from "./write-support.ts";

const ids = (fw, from, to, type = "INTEGER") =>
  fw
    .parallelize(
      range(to)
        .slice(from)
        .map((id) => ({ id })),
      3,
    )
    .toDF(`id ${type}`);

/** The keys in each bucket, by the number that Spark would take from the names of the files. */
async function bucketsIn(folder, key) {
  const rows = await duckRows(
    `SELECT regexp_extract(parse_filename(filename), '.*_(\\d+)(?:\\..*)?$', 1)::INT, list(DISTINCT ${key} ORDER BY ${key})
     FROM '${folder}/**/*.parquet' GROUP BY 1`,
  );
  return Object.fromEntries(rows);
}

test("a scan of three tasks leaves one sorted file for each of Spark's buckets", async () => {
  const [fw, out] = [await open(), project()];
  await ids(fw, 0, 40).selectExpr("39 - id AS id").write.bucketBy(10, "ID").sortBy("id").parquet(out);
  expect(lastTasks(fw)).toEqual([3, 10]);
  expect(namesIn(out).map((name) => name.slice(0, 5))).toEqual([
    "_SUCC",
    "_fanw",
    ...Array(10).fill("part-"),
  ]);
  expect(await bucketsIn(out, "id")).toEqual(layout.buckets.bucket_int);
  expect((await duckRows(`SELECT id FROM '${out}/*.parquet'`)).flat()).toEqual(
    Object.values(layout.buckets.bucket_int).flat(),
  );
  expect(manifestOf(out).table.bucketing).toEqual({ columns: ["id"], count: 10 });
});

test("a plain write after repartition remembers the buckets, so a later run groups in one stage", async () => {
  const [fw, out] = [await open(), project()];
  const states = Object.values(layout.buckets.bucket_states).flat();
  await fw
    .parallelize(
      [...states, ...states].map((k) => ({ k })),
      3,
    )
    .toDF()
    .repartition(10, "k")
    .write.parquet(out);
  expect(await bucketsIn(out, "k")).toEqual(layout.buckets.bucket_states);

  const later = await open();
  expect(await rowsOf(later.read.parquet(out).groupBy("k").count())).toEqual(
    states.toSorted().map((k) => [k, 2]),
  );
  expect(lastStages(later)).toHaveLength(1);
  await later.read.parquet(out).write.bucketBy(10, "k").saveAsTable("copy");
  expect(lastStages(later)).toHaveLength(1);
});

test("tables bucketed alike join in one stage, until another tool adds a file", async () => {
  const [fw, out] = [await open(), project()];
  await ids(fw, 0, 20).write.bucketBy(4, "id").saveAsTable("left_side");
  await ids(fw, 17, 30).write.bucketBy(4, "id").parquet(out);
  const joined = () => rowsOf(fw.table("left_side").join(fw.read.parquet(out), "id"));
  expect(await joined()).toEqual([[17], [18], [19]]);
  expect(lastTasks(fw)).toEqual([4]);
  await duckRows(`COPY (SELECT unnest([10, 11, 12]) AS id) TO '${out}/other.parquet'`);
  expect(await joined()).toEqual([[10], [11], [12], [17], [18], [19]]);
});

test("buckets are not remembered once their key has changed", async () => {
  const [fw, out] = [await open(), project()];
  await ids(fw, 0, 40).repartition(10, "id").selectExpr("id::BIGINT AS id").write.parquet(out);
  expect(manifestOf(out).table.bucketing).toBeUndefined();
});

test("each folder has one file for each of its buckets", async () => {
  const [fw, out] = [await open(), project()];
  await ids(fw, 0, 12).selectExpr("id", "id % 2 AS p").write.partitionBy("p").bucketBy(10, "id").parquet(out);
  expect(partsIn(out).map((name) => name.replace(/part-.*_0000(\d).*/, "$1"))).toEqual([
    ...[1, 2, 3, 4, 9].map((bucket) => `p=0/${bucket}`),
    ...[1, 3, 6, 7, 9].map((bucket) => `p=1/${bucket}`),
  ]);
});

test("an append goes into the table's buckets, whatever its own type and partitions", async () => {
  const [fw, out] = [await open(), project()];
  await ids(fw, 0, 15).write.bucketBy(10, "id").parquet(out);
  await ids(fw, 15, 30, "BIGINT").repartition(10, "id").write.mode("append").parquet(out);
  await ids(fw, 30, 40).repartition(4, "id").write.mode("append").parquet(out);
  expect(await bucketsIn(out, "id")).toEqual(layout.buckets.bucket_int);
  expect(manifestOf(out).table.bucketing).toEqual({ columns: ["id"], count: 10 });
});

test("an append cannot give a table buckets, or other buckets", async () => {
  const [fw, root] = [await open(), project()];
  const [plain, bucketed] = [join(root, "plain"), join(root, "bucketed")];
  await ids(fw, 0, 9).write.parquet(plain);
  await ids(fw, 0, 9).write.bucketBy(2, "id").parquet(bucketed);
  const append = (out) => failureOf(ids(fw, 0, 9).write.mode("append").bucketBy(3, "id").parquet(out));
  expect((await append(plain)).message).toMatch(/bucketBy\(3, id\), but .* has no buckets/);
  expect((await append(bucketed)).message).toMatch(/bucketBy\(3, id\), but .* has bucketBy\(2, id\)/);
  await ids(fw, 0, 9).repartition(3, "id").write.mode("append").parquet(plain);
  expect(manifestOf(plain).table.bucketing).toBeUndefined();
});

test("an append that meets other buckets at its commit lands, and cancels them", async () => {
  const [other, out] = [await open(), project()];
  const first = () => ids(other, 0, 20).write.bucketBy(3, "id").mode("overwrite").parquet(out);
  const fw = await open({
    wrapStore: aroundSwitch(async (put, count) => (count === 1 && (await first()), put())),
  });
  await ids(fw, 0, 20).write.bucketBy(5, "id").mode("append").parquet(out);
  expect(manifestOf(out).table.bucketing).toBeUndefined();
  expect(await fw.read.parquet(out).groupBy("id").count().orderBy("id").collect()).toEqual(
    range(20).map((id) => ({ id, count: 2 })),
  );
});

test.each(["csv", "json"])("buckets of %s hold for null and the empty string", async (format) => {
  const fw = await open();
  const rows = ["a", "", null, "NULL", " a"].flatMap((k) => [{ k }, { k }]);
  await fw.parallelize(rows, 3).toDF().write.format(format).bucketBy(7, "k").saveAsTable("t");
  expect(await rowsOf(fw.table("t").groupBy("k").count())).toEqual([
    [" a", 2],
    ["", 2],
    ["NULL", 2],
    ["a", 2],
    [null, 2],
  ]);
  expect(lastStages(fw)).toHaveLength(1);
});
