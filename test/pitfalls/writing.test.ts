// Faults in writing that users of similar tools have reported, each followed by others of its kind.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { failureOf, open, range, storeWith } from "../api/support.ts";
import { namesIn, plainRead } from "../catalog/support.ts";
import { project } from "../support/cli.ts";
import { duckRows, partsIn } from "../tables/write-support.ts";

const overwrite = { mode: "overwrite" };
const numbersOf = (fw, numbers) =>
  fw
    .parallelize(numbers, Math.max(1, numbers.length))
    .map((n) => ({ n }))
    .toDF("n INTEGER");

describe("an overwrite with fewer parts leaves no old part", () => {
  test("{1, 2, 3} as three parts, then {9} as one", async () => {
    const [fw, out] = [await open(), project()];
    await fw.parallelize([1, 2, 3], 3).saveAsTextFile(out);
    expect(partsIn(out)).toHaveLength(3);
    await fw.parallelize([9], 1).saveAsTextFile(out, overwrite);
    expect(await duckRows(`FROM read_csv('${out}/part-*', header = false)`)).toEqual([["9"]]);
  });

  const spark = (_, out) => {
    mkdirSync(join(out, "_temporary"));
    for (const n of [1, 2, 3]) writeFileSync(join(out, `part-0000${n}-c000.csv`), `${n}\n`);
  };
  const withKey = (fw) => numbersOf(fw, [1, 2, 3]).selectExpr("n", "n AS k", "n % 2 AS j").write;

  test.each([
    ["another format", (fw, out) => numbersOf(fw, [1, 2, 3]).write.parquet(out)],
    ["compressed files", (fw, out) => fw.range(1, 4, 3).saveAsTextFile(out, { compression: "gzip" })],
    ["folders", (fw, out) => withKey(fw).partitionBy("j", "k").csv(out)],
    ["buckets", (fw, out) => withKey(fw).bucketBy(4, "k").csv(out)],
    ["several files of one task", (fw, out) => withKey(fw).csv(out, { maxRecordsPerFile: 1 })],
    [
      "appends",
      (fw, out) =>
        Promise.all(range(3).map((n) => fw.range(n, n + 1).saveAsTextFile(out, { mode: "append" }))),
    ],
    ["Spark's files", spark],
  ])("nor of %s", async (_, fill) => {
    const [fw, out] = [await open(), project()];
    await fill(fw, out);
    await numbersOf(fw, [9]).write.mode("overwrite").csv(out, { header: false });
    expect([plainRead(out), partsIn(out).length]).toEqual([["9"], 1]);
  });

  test("nor when it has no rows at all", async () => {
    const [fw, out] = [await open(), project()];
    await fw.range(1, 4, 3).saveAsTextFile(out);
    await fw.range(0, 0).saveAsTextFile(out, overwrite);
    expect([namesIn(out), await fw.textFile(out).count()]).toEqual([["_SUCCESS", "_fanwise.json"], 0]);
  });

  test("nor in a folder of overwritePartitions, whichever way its value was spelt", async () => {
    const [fw, out] = [
      await open(),
      project({ "k=a%20b/1.csv": "1\n", "K=a b/2.csv": "2\n", "k=c/3.csv": "3\n" }),
    ];
    const frame = fw.sql("SELECT 9 AS n, 'a b' AS k");
    await frame.write.mode("overwritePartitions").partitionBy("k").csv(out, { header: false });
    expect(plainRead(out)).toEqual(["3", "9"]);
  });

  test.each([
    ["1", "01", "10"],
    ["9007199254740993", "+9007199254740993", "9007199254740992"],
    ["1.5::DOUBLE", "1.50", "15"],
    ["true", "True", "False"],
    ["TIMESTAMP '2024-01-05 10:00:00'", "2024-1-5T10%3A00%3A00.000Z", "2024-01-05T11%3A00%3A00"],
    ["'1'", undefined, "01"],
  ])(
    "overwritePartitions of %s refuses to leave k=%s beside it, and keeps k=%s",
    async (value, alike, other) => {
      const [fw, out] = [await open(), project({ [`k=${other}/1.csv`]: "1\n" })];
      const writer = fw
        .sql(`SELECT 9 AS n, ${value} AS k`)
        .write.mode("overwritePartitions")
        .option("header", false);
      await writer.csv(out);
      expect(plainRead(out)).toEqual(["1", "9"]);
      if (alike === undefined) return;
      const theirs = project({ [`k=${alike}/1.csv`]: "1\n" });
      expect((await failureOf(writer.csv(theirs))).message).toContain(
        `has k=${alike}/1.csv, and this write spells`,
      );
      expect(namesIn(theirs)).toEqual([`k=${alike}/1.csv`]);
    },
  );
});

describe("parallel writers keep each other's rows", () => {
  /** The first attempt at partition 0 cannot stage its file until the write is complete, so it gets a backup. */
  async function withStraggler() {
    let onComplete, straggler;
    const complete = new Promise((resolve) => (onComplete = resolve));
    const staged = [];
    const wrapStore = storeWith({
      async stage(store, url, body) {
        if (url.includes("/part-00000") && (straggler ??= url) === url) await complete;
        return store.stage(url, body).finally(() => staged.push(url));
      },
      put: (store, url, ...rest) =>
        store.put(url, ...rest).finally(() => url.endsWith("/_SUCCESS") && onComplete()),
    });
    const tuning = { backupAfterMs: 20, backupFactor: 1 };
    return {
      fw: await open({ adaptive: true, tuning, wrapStore }),
      wasLast: () => staged.at(-1) === straggler,
    };
  }

  test.each([
    ["a dataset", (data, out) => data.saveAsTextFile(out, overwrite)],
    ["an append", (data, out) => data.saveAsTextFile(out, { mode: "append" })],
    [
      "a table with folders",
      (data, out) =>
        data
          .map((n) => ({ n, k: "a" }))
          .toDF("n INTEGER, k VARCHAR")
          .write.mode("overwrite")
          .partitionBy("k")
          .csv(out, { header: false }),
    ],
  ])("%s of {1, 2, 3, 4}, whose task 0 runs twice and ends after the commit", async (_, save) => {
    const [{ fw, wasLast }, out] = [await withStraggler(), project()];
    await save(fw.parallelize([1, 2, 3, 4], 2), out);
    expect([await fw.textFile(out).collect(), plainRead(out)]).toEqual(Array(2).fill(["1", "2", "3", "4"]));
    expect([wasLast(), partsIn(out).length]).toEqual([true, 2]);
  });

  test("a spare attempt that the driver cannot wait for is seen by no reader", async () => {
    let late;
    const stage = (store, url, body) => {
      late ??= () => store.stage(url.replace(/-\w{8}\./, "-0000ffff."), Buffer.from("1\n2\n"));
      return store.stage(url, body);
    };
    const [fw, out] = [await open({ wrapStore: storeWith({ stage }) }), project()];
    await fw.range(1, 5, 2).saveAsTextFile(out, overwrite);
    await late();
    expect([await fw.textFile(out).collect(), plainRead(out)]).toEqual(Array(2).fill(["1", "2", "3", "4"]));
  });

  test("the same dataset, appended twice at once, is there twice", async () => {
    const [fw, out] = [await open(), project()];
    const data = fw.parallelize([1, 2], 2).cache();
    await Promise.all(range(2).map(() => data.saveAsTextFile(out, { mode: "append" })));
    expect(plainRead(out)).toEqual(["1", "1", "2", "2"]);
  });

  test("overwrites of folders whose names start alike spare each other", async () => {
    const [fw, root] = [await open(), project()];
    const save = (name, n) => fw.range(n, n + 1).saveAsTextFile(join(root, name), overwrite);
    for (const base of [0, 3])
      await Promise.all(["out", "out2", "out.txt"].map((name, n) => save(name, base + n)));
    expect(plainRead(root)).toEqual(["3", "4", "5"]);
  });
});

describe("the values of a folder column come back unchanged", () => {
  async function saved(fw, values, format) {
    const [out, rows] = [project(), values.map((p, id) => ({ id, p }))];
    await fw
      .parallelize(rows, 2)
      .toDF("id INTEGER, p VARCHAR")
      .write.partitionBy("p")
      .format(format)
      .save(out);
    return { out, rows, back: fw.read[format](out) };
  }

  test.each(["parquet", "csv", "json"])("seven awkward ones, of which one is null, in %s", async (format) => {
    const { rows, back } = await saved(
      await open(),
      ["a/b", "a%2Fb", "x=y", "NULL", "", null, "007"],
      format,
    );
    expect(await back.orderBy("id").collect()).toEqual(rows);
    expect(await back.filter("p IS NULL").collect()).toEqual([{ id: 5, p: null }]);
    expect(await back.select("p").distinct().count()).toBe(7);
  });

  // prettier-ignore
  const OTHERS = [
    "null", "NA", "\\N", "__HIVE_DEFAULT_PARTITION__", " ", " a", "a ", "a+b", "a b", "a%20b", "%", "%zz", "a,b", "*", "[a]",
    "{a,b}", ".", "..", "_a", "a.", "a\\b", "a\nb", "1e3", "1.0", "true", "2024-01-01", "\u00e9", "e\u0301", "😀",
  ];

  test("so do others, and a filter or overwritePartitions finds each apart", async () => {
    const fw = await open();
    const { out, rows, back } = await saved(fw, OTHERS, "json");
    expect(await back.orderBy("id").collect()).toEqual(rows);
    const even = rows.filter(({ id }) => id % 2 === 0);
    const texts = even.map(({ p }) => `'${p}'`);
    expect(await back.filter(`p IN (${texts})`).orderBy("id").collect()).toEqual(even);

    const renumbered = (row) => (row.id % 2 === 0 ? { ...row, id: row.id + 100 } : row);
    const again = fw.parallelize(even.map(renumbered), 1).toDF("id INTEGER, p VARCHAR");
    await again.write.mode("overwritePartitions").json(out);
    expect(await fw.read.json(out).orderBy("id").collect()).toEqual(
      rows.map(renumbered).sort((a, b) => a.id - b.id),
    );
  });

  test("text stays text where all of it looks like numbers, also in one folder read alone", async () => {
    const fw = await open();
    const { out, rows, back } = await saved(fw, ["7", "8"], "csv");
    expect([
      await back.orderBy("id").collect(),
      await fw.read.csv(`${out}/p=7`).select("id").collect(),
    ]).toEqual([rows, [{ id: 0 }]]);
    expect(await fw.read.csv(`${out}/p=*`).orderBy("id").collect()).toEqual(rows);
  });
});
