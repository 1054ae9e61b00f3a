/** Faults that users of similar tools have met in reading files, each with the input that shows it, and its siblings. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import { jsonLines } from "../../core/formats/json-lines.ts";
import { text } from "../../core/formats/text.ts";
import { runsOf } from "../../functions/trigger/runs-of.ts";
import { failureOf, open, range } from "../api/support.ts";
import { everyWay, hex, read } from "../formats/support.ts";
import { Site } from "../journal/site.ts";
import { newFolder } from "../tables/sources.ts";
import { BLIND, everySize, opened, readCsv, WAYS, written } from "../tables/text-sources.ts";
import { notification, settingsFor } from "../triggers/support.ts";

vi.spyOn(process.stderr, "write").mockReturnValue(true);

/** Gives an `fw` on a store in memory, with these objects in the bucket `data`. */
async function withObjects(objects, work) {
  const site = new Site();
  for (const [key, content] of Object.entries(objects)) await site.put(`s3://data/${key}`, content);
  return site.look((fw) => work(fw, site));
}

describe("splitting and decoding", () => {
  test.each(["\n", "\r\n", "\r"])("no text reaches two tasks, with the line end %j", async (end) => {
    const content = "aa\nbbbb\n\nc".replaceAll("\n", end);
    for (const way of everyWay(content))
      expect(await read(text, content, way)).toEqual(["aa", "bbbb", "", "c"]);
  });

  test.each([
    [
      "a block is not cut at a line end inside quotes",
      'id,t\n1,"x\n2,y"\n3,z\n',
      {},
      [
        ["1", "x\n2,y"],
        ["3", "z"],
      ],
    ],
    [
      "renamed columns add no row to a block",
      "k,v\na,1\nb,2\nc,3\n",
      { header: true, schema: "x VARCHAR, y INTEGER" },
      [
        ["a", "1"],
        ["b", "2"],
        ["c", "3"],
      ],
    ],
    ["a row like the header is no header where it starts a block", "k\nk\nk\n", {}, [["k"], ["k"]]],
  ])("%s", async (_, content, options, rows) => {
    const source = await opened("csv", content, options, { limits: BLIND });
    for (const cuts of everySize(content.length)) expect((await source.read({ cuts })).rows).toEqual(rows);
  });

  test.each([
    [text, hex("61 E2 82 AC 0A F0 9F 98 80 0A"), ["a€", "😀"]],
    [jsonLines, '"€\u2028"\n"😀"', ["€\u2028", "😀"]],
  ])("a character is whole wherever a chunk ends (%#)", async (format, content, records) => {
    for (const way of everyWay(content)) expect(await read(format, content, way)).toEqual(records);
  });

  test("an incomplete gzip member fails each reader by name, even one that skips bad rows, and commits nothing", () =>
    withObjects({ "in.gz": gzipSync("1\n2\n3\n").subarray(0, -10) }, async (fw, site) => {
      const [path, out, badRows] = ["s3://data/in.gz", "s3://data/out", "skip"];
      for (const job of [
        () => fw.textFile(path).saveAsTextFile(out),
        () => fw.wholeTextFiles(path).saveAsTextFile(out),
        () => fw.jsonLines(path, { badRows }).saveAsTextFile(out),
        () => fw.read.csv(path, { badRows }).write.csv(out),
        () => fw.read.json(path, { badRows }).write.csv(out),
      ])
        expect((await failureOf(job)).message).toContain("s3://data/in.gz is not a whole gzip file");
      expect(await site.names("s3://data")).toEqual(["in.gz"]);
    }));

  test("every member of a gzip file is read", async () => {
    const content = Buffer.concat([gzipSync("v\n1\n"), gzipSync("2\n")]);
    expect([await read(text, content), (await readCsv(content)).rows]).toEqual([
      ["v", "1", "2"],
      [["1"], ["2"]],
    ]);
  });
});

describe("types and schemas", () => {
  test("a late decimal widens its column", async () => {
    const [path] = written(`v\n${"1\n".repeat(30_000)}1.5\n`);
    expect(await (await open()).read.csv(path).selectExpr("sum(v) AS v").collect()).toEqual([{ v: 30001.5 }]);
    const { rows, wasWrong } = await readCsv(readFileSync(path), {}, { limits: BLIND, partitions: 2 });
    expect([wasWrong, rows.reduce((sum, [v]) => sum + Number(v), 0)]).toEqual([true, 30001.5]);
  });

  describe.each(WAYS)("%s", (_, how) => {
    test("a late row does not choose the delimiter", async () => {
      expect(await readCsv("name\nfoo\nx;y\n", {}, how)).toMatchObject({
        types: ["name VARCHAR"],
        rows: [["foo"], ["x;y"]],
      });
    });

    test.each([
      ["90210", "02134"],
      ["02134", "90210"],
    ])("the postcodes %s and %s keep their zero", async (a, b) => {
      const files = { "a.csv": `zip\n${a}\n`, "b.csv": `zip\n${b}\n` };
      expect(await readCsv(files, {}, { ...how, partitions: 2 })).toMatchObject({
        rows: [[a], [b]],
        tasks: 2,
      });
    });
  });

  test("large JSON integers keep their digits through a shuffle, collect and a write", async () => {
    const content = '{"id":9007199254740993}\n{"id":9007199254740992}\n';
    const [fw, [path], ids] = [
      await open({ partitions: 2 }),
      written(content),
      [9007199254740992n, 9007199254740993n],
    ];
    const groups = fw.read.json(path).groupBy("id").count().orderBy("id");
    expect(await groups.collect({ exact: true })).toEqual(ids.map((id) => ({ id, count: 1n })));
    const pairs = fw
      .jsonLines(path)
      .map(({ id }) => [id, 1])
      .reduceByKey((a, b) => a + b)
      .sortByKey();
    expect(await pairs.collect()).toEqual(ids.map((id) => [id, 1]));
    const out = newFolder();
    await Promise.all([groups.write.json(join(out, "table")), pairs.saveAsJsonLines(join(out, "pairs"))]);
    for (const folder of [join(out, "table"), join(out, "pairs")]) {
      const parts = readdirSync(folder).filter((name) => name.startsWith("part-"));
      const saved = parts.sort().map((name) => readFileSync(join(folder, name), "utf8"));
      expect(saved.join("").match(/\d{16}/g)).toEqual(ids.map(String));
    }
  });
});

describe("listing, empty input and triggers", () => {
  test("a nested prefix is found with or without its slash, takes in no neighbour, and a typo is an error", () =>
    withObjects({ "a/b/c/f": "x\n", "a/b/cc/f": "y\n", "a/b/c.txt": "z\n" }, async (fw) => {
      for (const path of ["a/b/c", "a/b/c/"])
        expect(await fw.textFile(`s3://data/${path}`).collect()).toEqual(["x"]);
      for (const source of [
        fw.textFile("s3://data/a/b/typo/"),
        fw.read.csv(["s3://data/a/b/c", "s3://data/a/b/typo/"]),
      ])
        expect((await failureOf(source.count())).code).toBe("INPUT_NOT_FOUND");
    }));

  // The pages of an S3 listing are in the stores' own suite.
  test("1,001 small files are all read, by few tasks, and an overwrite removes them all", () =>
    withObjects(Object.fromEntries(range(1001).map((n) => [`d/${n}`, "1\n"])), async (fw, site) => {
      const lines = fw.textFile("s3://data/d");
      expect([await lines.count(), await lines.getNumPartitions()]).toEqual([1001, 2]);
      await fw.parallelize([9]).saveAsTextFile("s3://data/d", { mode: "overwrite" });
      expect(await site.names("s3://data/d")).toEqual([
        "_SUCCESS",
        "_fanwise.json",
        expect.stringMatching(/^part-/),
      ]);
    }));

  test("markers and files of no bytes add no rows", () =>
    withObjects(
      { "d/": "", "d/_SUCCESS": "", "d/e.csv": "", "d/h.csv": "v\n", "d/x.csv": "v\n7\n" },
      async (fw) => {
        expect(await fw.read.csv("s3://data/d").collect()).toEqual([{ v: 7 }]);
        expect(await fw.sql("FROM 's3://data/d/*.csv'").collect()).toEqual([{ v: 7 }]);
        expect(await fw.textFile("s3://data/d/").collect()).toEqual(["v", "v", "7"]);
      },
    ));

  test("empty partitions and an empty result keep their schema in Parquet", async () => {
    const [fw, some, none] = [await open(), newFolder(), newFolder()];
    await fw.sql("SELECT 'a' AS k").repartition(4).write.parquet(some);
    const empty = fw.read.parquet(some).filter("false");
    await empty.write.parquet(none);
    expect(await fw.read.parquet(some).collect()).toEqual([{ k: "a" }]);
    for (const frame of [empty, fw.read.parquet(none)])
      expect(await frame.selectExpr("count(*) AS n", "max(k) AS k").collect()).toEqual([{ n: 0, k: null }]);
    for (const folder of [some, none])
      expect(await fw.read.parquet(folder).schema()).toMatchObject([{ name: "k", type: "VARCHAR" }]);
  });

  test("a notification's key is decoded exactly once, and the job reads that object", () =>
    withObjects(
      { "in/a b+c%20.csv": "right\n", "in/a b+c .csv": "decoded twice\n" },
      async (fw, { store }) => {
        const event = notification({ key: "in/a+b%2Bc%2520.csv" });
        const [{ args }] = await runsOf(event, settingsFor({ bucket: "data", prefix: "in/" }), store);
        expect(args).toEqual({
          fixed: "1",
          url: "s3://data/in/a b+c%20.csv",
          bucket: "data",
          key: "in/a b+c%20.csv",
        });
        expect(await fw.textFile(args.url).collect()).toEqual(["right"]);
      },
    ));

  test.each(["a[1].csv", "a*.csv", "a,b.csv", "{a}.csv", "a?.csv"])(
    "the key %s is no glob and no list",
    (key) =>
      withObjects(
        { [key]: "right\n", "a1.csv": "x\n", a: "x\n", "b.csv": "x\n", "a.csv": "x\n" },
        async (fw) => expect(await fw.textFile(`s3://data/${key}`).collect()).toEqual(["right"]),
      ),
  );
});
