import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { listing } from "../../core/formats/listing.ts";
import { commitTag, isPartName, partName } from "../../core/formats/part-names.ts";
import { wholeText } from "../../core/formats/whole-text.ts";
import { classes, collect } from "../core/support.ts";
import { fileOf, read } from "./support.ts";

test.each([
  ["plain", Buffer.from("a€\r\nb\n"), "a€\r\nb\n"],
  ["empty", Buffer.alloc(0), ""],
  ["marked", Buffer.from("\ufeffa"), "a"],
  ["UTF-16", Buffer.from("\ufeff😀\n", "utf16le"), "😀\n"],
  ["gzip", gzipSync("é\n"), "é\n"],
])("wholeText gives one record for a file that is %s", async (_, content, expected) => {
  for (const chunkBytes of [1, 100]) {
    expect(await read(wholeText, content, { splitBytes: 2, chunkBytes })).toEqual([["data", expected]]);
  }
});

test("a listing describes a file without reading it", async () => {
  const file = fileOf(Buffer.from("abc"));
  expect(await collect(listing.read(file, { options: {}, classes }))).toEqual([
    { url: "/in/data", size: 3, modified: new Date(0) },
  ]);
  expect(file.use.bytes).toBe(0);
});

test("our part names are told from Spark's", () => {
  const commit = "0123456789abcdef";
  const name = partName(7, commit, { name: "89abcdef" }, ".txt.gz");
  expect(name).toBe("part-00007-fw0123456789abcdef-89abcdef.txt.gz");
  expect(name).toContain(commitTag(commit));
  expect(
    [name, partName(123_456, commit, { name: "89abcdef", piece: "ghzz" }, ".seq")].map(isPartName),
  ).toEqual([true, true]);
  expect(["part-00007", "part-00000-3f1c2a9e-c000.snappy.parquet"].map(isPartName)).toEqual([false, false]);
});
