// Write modes, named tables and concurrent writers, on both stores.
import { randomUUID } from "node:crypto";
import { CreateBucketCommand, ListMultipartUploadsCommand, S3Client } from "@aws-sdk/client-s3";
import { WriteConflictError } from "fanwise";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { openStore } from "../../core/store/open.ts";
import { listAll } from "../../core/store/store.ts";
import { failureOf, open, range } from "../api/support.ts";
import { aroundSwitch } from "../catalog/support.ts";
import { tempFolder } from "../store/temp-folder.ts";
import { emulator } from "../support/emulator.ts";
import { inOrder, rowsOf } from "./write-support.ts";

const frameOf = (fw, ...rows) => fw.sql(`FROM (VALUES ${rows.map(([x, k]) => `(${x}, '${k}')`)}) AS t(x, k)`);

function describeWrites(root) {
  const newFolder = () => `${root}/${randomUUID()}`;
  const namesUnder = async (folder) =>
    (await listAll(openStore(), folder)).map(({ url }) => url.slice(folder.length + 1));

  test.each([
    [
      "overwrite",
      [
        [3, "b c"],
        [4, "d"],
      ],
    ],
    [
      "overwritePartitions",
      [
        [1, "a/"],
        [3, "b c"],
        [4, "d"],
      ],
    ],
    [
      "append",
      [
        [1, "a/"],
        [2, "b c"],
        [3, "b c"],
        [4, "d"],
      ],
    ],
    [
      "ignore",
      [
        [1, "a/"],
        [2, "b c"],
      ],
    ],
    [
      "error",
      [
        [1, "a/"],
        [2, "b c"],
      ],
    ],
  ])("the mode %s leaves what it should, and no other file", async (mode, expected) => {
    const [fw, out] = [await open(), newFolder()];
    await frameOf(fw, [1, "a/"], [2, "b c"]).write.mode(mode).partitionBy("k").parquet(out);
    const second = frameOf(fw, [3, "b c"], [4, "d"]).write.mode(mode).partitionBy("k").parquet(out);
    if (mode === "error") expect(await failureOf(second)).toMatchObject({ code: "OUTPUT_EXISTS" });
    else await second;
    expect(await rowsOf(fw.read.parquet(out))).toEqual(expected);
    expect(await namesUnder(out)).toHaveLength(expected.length + 2);
  });

  test("a query may overwrite what it reads", async () => {
    const [fw, out] = [await open(), newFolder()];
    await frameOf(fw, [1, "a"], [2, "b"]).repartition(2).write.parquet(out);
    await fw.read.parquet(out).selectExpr("x * 10 AS x", "k").write.mode("overwrite").parquet(out);
    expect(await rowsOf(fw.read.parquet(out))).toEqual([
      [10, "a"],
      [20, "b"],
    ]);
  });

  test("a write that fails leaves the old table", async () => {
    const [fw, out] = [await open(), newFolder()];
    await frameOf(fw, [1, "a"]).write.partitionBy("k").parquet(out);
    const before = await namesUnder(out);
    const rows = fw
      .parallelize(
        [
          { x: "2", k: "b" },
          { x: "no", k: "c" },
        ],
        2,
      )
      .toDF("x VARCHAR, k VARCHAR");
    const failing = rows.selectExpr("x::INT AS x", "k").write.mode("overwrite").partitionBy("k").parquet(out);
    expect(await failureOf(failing)).toMatchObject({ code: "SQL_ERROR" });
    expect([await namesUnder(out), await rowsOf(fw.read.parquet(out))]).toEqual([before, [[1, "a"]]]);
  });

  test.each(["parquet", "csv", "json"])("an empty result keeps its columns in %s", async (format) => {
    const fw = await open();
    const empty = frameOf(fw, [1, "a"]).repartition(3).filter("x > 1");
    for (const partitionBy of [[], ["k"]]) {
      const out = newFolder();
      await empty.write.partitionBy(partitionBy).format(format).save(out);
      const back = fw.read[format](out);
      expect([await back.schema(), await back.count()]).toEqual([await empty.schema(), 0]);
      expect(await namesUnder(out)).toHaveLength(3 - partitionBy.length);
    }
  });

  test("appends side by side all land, and so do overwrites of different folders", async () => {
    const [fw, out] = [await open(), newFolder()];
    const write = (mode, x, k) => frameOf(fw, [x, k]).write.mode(mode).partitionBy("k").parquet(out);
    await Promise.all(range(4).map((x) => write("append", x, `k${x % 3}`)));
    expect(await fw.read.parquet(out).count()).toBe(4);
    await Promise.all([
      write("overwritePartitions", 7, "k0"),
      write("overwritePartitions", 8, "k1"),
      write("append", 9, "k2"),
    ]);
    expect(await rowsOf(fw.read.parquet(out))).toEqual([
      [2, "k2"],
      [7, "k0"],
      [8, "k1"],
      [9, "k2"],
    ]);
    expect(await namesUnder(out)).toHaveLength(6);
  });

  test("an overwrite spares the published files of an append that commits after it", async () => {
    const [other, out] = [await open(), newFolder()];
    const overwrite = () => frameOf(other, [1, "a"]).write.mode("overwrite").partitionBy("k").parquet(out);
    const fw = await open({
      wrapStore: aroundSwitch(async (put, count) => (count === 1 && (await overwrite()), put())),
    });
    await frameOf(fw, [2, "a"]).write.mode("append").partitionBy("k").parquet(out);
    expect(await rowsOf(fw.read.parquet(out))).toEqual([
      [1, "a"],
      [2, "a"],
    ]);
  });

  test.each([
    ["columns", (fw) => fw.sql("SELECT 'one' AS x, 'a' AS k").write, ["one", "a"]],
    ["folders", (fw) => frameOf(fw, [1, "a"]).write.partitionBy("k"), [1, "a"]],
  ])("an append is refused whole if the table gets other %s meanwhile", async (_, writerOf, row) => {
    const [other, out] = [await open(), newFolder()];
    const fw = await open({
      wrapStore: aroundSwitch(async (put) => (await writerOf(other).mode("overwrite").parquet(out), put())),
    });
    const error = await failureOf(frameOf(fw, [2, "b"]).write.mode("append").parquet(out));
    expect(error).toBeInstanceOf(WriteConflictError);
    expect([await rowsOf(fw.read.parquet(out)), (await namesUnder(out)).length]).toEqual([[row], 3]);
  });

  test("named tables outlast the run, in any case of their names, until they are dropped", async () => {
    const store = newFolder();
    const first = await open({ store });
    await frameOf(first, [1, "a"]).write.partitionBy("k").saveAsTable("Sales");
    await frameOf(first, [2, "b"]).write.format("csv").option("sep", ";").saveAsTable("données 2");
    await first.close();

    const fw = await open({ store });
    await frameOf(fw, [3, "c"]).write.mode("append").saveAsTable("SALES");
    await frameOf(fw, [4, "d"]).write.mode("append").saveAsTable("Données 2");
    expect(await fw.listTables()).toEqual(["données 2", "sales"]);
    expect(await rowsOf(fw.sql('FROM sales UNION ALL FROM "données 2"'))).toEqual(
      inOrder([
        [1, "a"],
        [2, "b"],
        [3, "c"],
        [4, "d"],
      ]),
    );
    expect([await fw.dropTable("sAles"), await fw.dropTable("sales")]).toEqual([true, false]);
    expect(await namesUnder(`${store}/tables/sales`)).toEqual([]);
    expect((await failureOf(() => fw.table("sales").count())).message).toContain("données 2");
  });

  test("an append that commits after a drop starts a new table", async () => {
    const store = newFolder();
    const other = await open({ store });
    await frameOf(other, [1, "a"]).write.saveAsTable("t");
    const fw = await open({
      store,
      wrapStore: aroundSwitch(async (put, count) => (count === 1 && (await other.dropTable("t")), put())),
    });
    await frameOf(fw, [2, "b"]).write.mode("append").saveAsTable("t");
    expect(await rowsOf(fw.table("t"))).toEqual([[2, "b"]]);
  });
}

describe("on a disk", () => {
  describeWrites(tempFolder());

  test.each(["../x", "..", ".", "", "a/b", "a\\b", "/tmp/x", "s3://b/k", "*", "a\0", "x".repeat(81)])(
    "%j is not the name of a table",
    async (name) => {
      const fw = await open();
      for (const use of [() => frameOf(fw, [1, "a"]).write.saveAsTable(name), () => fw.dropTable(name)])
        expect(await failureOf(use)).toMatchObject({ code: "BAD_ARGUMENT" });
    },
  );
});

describe.skipIf(!emulator)("on the S3 emulator", () => {
  const Bucket = `tables-${randomUUID()}`;
  let s3;
  beforeAll(async () => {
    for (const [name, value] of Object.entries(emulator.env)) vi.stubEnv(name, value);
    s3 = new S3Client({ endpoint: emulator.endpoint, forcePathStyle: true });
    await s3.send(new CreateBucketCommand({ Bucket }));
  });
  afterAll(() => void vi.unstubAllEnvs());

  describeWrites(`s3://${Bucket}`);

  test("no upload is left open", async () => {
    expect((await s3.send(new ListMultipartUploadsCommand({ Bucket }))).Uploads ?? []).toEqual([]);
  });
});
