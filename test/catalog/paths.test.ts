import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { failureOf, open, range, storeWith } from "../api/support.ts";
import { project } from "../support/cli.ts";

/** A folder in which each file holds its own name. */
const folderOf = (...names) => project(Object.fromEntries(names.map((name) => [name, `${name}\n`])));

const TREE = [
  "a.txt",
  "b.log",
  "d/1.txt",
  "d/2.txt",
  "d/e/3.txt",
  "dd/4.txt",
  "d/_5.txt",
  "d/.6.txt",
  "d/_tmp/7.txt",
  "_in/8.txt",
];

describe("what a path stands for", () => {
  test.each([
    ["a.txt", ["a.txt"]],
    ["d", ["d/1.txt", "d/2.txt", "d/e/3.txt"]],
    ["d/e", ["d/e/3.txt"]],
    ["d/e/", ["d/e/3.txt"]],
    ["d//e/../e/.", ["d/e/3.txt"]],
    ["*.txt", ["a.txt"]],
    ["d/*.txt", ["d/1.txt", "d/2.txt"]],
    ["d/*", ["d/1.txt", "d/2.txt", "d/e/3.txt"]],
    ["d?", ["dd/4.txt"]],
    ["d/*/", ["d/e/3.txt"]],
    ["*/[2-4].txt", ["d/2.txt", "dd/4.txt"]],
    ["d/[!1].txt", ["d/2.txt"]],
    ["d/[^1].txt", ["d/2.txt"]],
    ["**/*.txt", ["a.txt", "d/1.txt", "d/2.txt", "d/e/3.txt", "dd/4.txt"]],
    ["{a.txt,d/e}", ["a.txt", "d/e/3.txt"]],
    ["{d/e,dd}/*.txt", ["d/e/3.txt", "dd/4.txt"]],
    ["d/{1,2}.txt", ["d/1.txt", "d/2.txt"]],
    // Hidden names are read where the path itself asks for them.
    ["d/_5.txt", ["d/_5.txt"]],
    ["_in", ["_in/8.txt"]],
    ["d/_*.txt", ["d/_5.txt"]],
    ["*/_tmp/*", ["d/_tmp/7.txt"]],
  ])("%s", async (path, expected) => {
    const fw = await open();
    expect(await fw.textFile(`${folderOf(...TREE)}/${path}`).collect()).toEqual(expected);
  });

  test.each(["typo", "d/typo/", "a.txt/", "a.txt/b", "*.csv", "d/e/*/*", "A.TXT", "d/[", "d/{"])(
    "%s is an error",
    async (path) => {
      const [fw, folder] = [await open(), folderOf(...TREE)];
      const error = await failureOf(fw.textFile(`${folder}/${path}`).count());
      expect([error.code, error.message]).toEqual([
        "INPUT_NOT_FOUND",
        expect.stringContaining(`${folder}/${path}`),
      ]);
    },
  );

  test("a list is read in its order, and each of its paths must match", async () => {
    const [fw, folder] = [await open(), folderOf(...TREE)];
    const paths = ["dd", "d/{2,1}.txt", "a.txt", "a.txt"].map((path) => join(folder, path));
    for (const list of [paths, paths.join()])
      expect(await fw.textFile(list).collect()).toEqual(["dd/4.txt", "d/1.txt", "d/2.txt", "a.txt", "a.txt"]);
    const typo = [...paths, join(folder, "typo")];
    for (const list of [typo, typo.join()])
      expect((await failureOf(fw.textFile(list).count())).message).toContain(
        `No file matches ${folder}/typo.`,
      );
  });

  test("a list with commas may be longer than any one path can be", async () => {
    const [fw, folder] = [await open(), folderOf("a.txt")];
    expect(await fw.textFile(Array(200).fill(join(folder, "a.txt")).join()).count()).toBe(200);
  });

  test.each([
    "a b",
    "a,b",
    "a+b%20c",
    "[1]",
    "{a,b}",
    "a*",
    "(x)|y",
    "!a",
    "x=y",
    "é日本😀",
    "a\\b",
    "a\nb",
    "#?",
  ])("the odd name %j", async (name) => {
    const fw = await open();
    const folder = project({ [`${name}/${name}.txt`]: "odd\n", "a/a.txt": "plain\n", "1/1.txt": "plain\n" });
    const file = join(folder, name, `${name}.txt`);
    for (const path of [file, join(folder, name), pathToFileURL(file).href, join(folder, name, "*.txt")])
      expect(await fw.wholeTextFiles(path).collect(), path).toEqual([[file, "odd\n"]]);
    expect(await fw.textFile(join(folder, "*/*.txt")).count()).toBe(3);
  });

  test("an object that only marks a folder does not hide the folder", async () => {
    const folder = folderOf("d/1.txt");
    const marker = { url: join(folder, "d"), size: 0, version: "v", modifiedMs: 0 };
    const fw = await open({
      wrapStore: storeWith({ head: (store, url) => (url === marker.url ? marker : store.head(url)) }),
    });
    expect(await fw.textFile(marker.url).collect()).toEqual(["d/1.txt"]);
  });
});

describe("what a folder holds", () => {
  test("markers and empty files are no records, but an empty file is still a file", async () => {
    const [fw, folder] = [
      await open(),
      project({ _SUCCESS: "", "e.txt": "", "x.txt": "7\n", "z.gz": gzipSync("8\n") }),
    ];
    expect(await fw.textFile(folder, 3).collect()).toEqual(["7", "8"]);
    expect(await fw.wholeTextFiles(folder).values().collect()).toEqual(["", "7\n", "8\n"]);
    expect(await fw.files(join(folder, "e.txt")).collect()).toEqual([
      { url: join(folder, "e.txt"), size: 0, modified: expect.any(Date) },
    ]);
  });

  test("another tool's empty result is an empty dataset, with which every operator works", async () => {
    const [fw, folder] = [await open(), project({ "out/_SUCCESS": "" })];
    const none = fw.textFile([join(folder, "out"), join(folder, "o*")]).keyBy(String);
    const one = fw.parallelize([["a", "b"]]);
    const empties = [
      none.sortByKey(),
      none.groupByKey(),
      none.coalesce(2),
      none.zip(none),
      one.cartesian(none),
      none.zipWithIndex(),
      none.subtract(one),
      none.join(one),
      none.distinct().persist(),
    ];
    for (const each of empties) expect([await each.collect(), await each.take(1)]).toEqual([[], []]);
    expect(await none.union(one, none).collect()).toEqual([["a", "b"]]);
    expect(await none.treeAggregate(0, Math.max, Math.max)).toBe(0);
  });

  test("an empty folder is an error", async () => {
    const fw = await open();
    for (const folder of [project(), project({ ".hidden": "x" })])
      expect(await failureOf(fw.textFile(folder).count())).toMatchObject({ code: "INPUT_NOT_FOUND" });
  });

  test("saved files whose manifest is gone are an error, not an empty dataset", async () => {
    const [fw, out] = [await open(), project()];
    await fw.range(0, 3, 1).saveAsTextFile(out);
    rmSync(join(out, "_fanwise.json"));
    for (const path of [out, join(out, "part-*"), join(out, "*")])
      expect((await failureOf(fw.textFile(path).count())).message).toMatch(/part-00000.*_fanwise\.json/);
    const part = readdirSync(out).find((name) => name.startsWith("part-"));
    expect(await fw.textFile(join(out, part)).count()).toBe(3);
  });

  test("a dataset keeps the listing that its first action saw", async () => {
    const [fw, folder] = [await open(), folderOf("a")];
    const [data, late] = [fw.textFile(folder), fw.textFile(join(folder, "b"))];
    await failureOf(late.count());
    await data.count();
    writeFileSync(join(folder, "b"), "b\n");
    expect([await data.count(), await late.count(), await fw.textFile(folder).count()]).toEqual([1, 1, 2]);
  });
});

describe("how files become partitions", () => {
  test.each([1, 2, 3, 7, 40])(
    "a count of %i is honoured for files of every kind, and keeps their order",
    async (count) => {
      const lines = (name, length) => range(length).map((n) => `${name} ${Math.imul(n, 0x9e3779b9)}`);
      const files = { "a.txt": lines("a", 30), "b.gz": lines("b", 20_000), "c.txt": lines("c", 1) };
      const texts = Object.entries(files).map(([name, all]) => [
        name,
        name.endsWith("gz") ? gzipSync(all.join("\n")) : all.join("\r\n"),
      ]);
      const data = (await open()).textFile(project(Object.fromEntries(texts)), count);
      expect([await data.getNumPartitions(), (await data.collect()).join()]).toEqual([
        count,
        Object.values(files).join(),
      ]);
    },
  );
});
