import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { open as connect } from "../api/support.ts";
import { expectRefusal, newFolder, open, rowsOf, typesOf } from "./sources.ts";
import { written } from "./text-sources.ts";

const folderOf = (files) => dirname(written({ _SUCCESS: "", ...files })[0]);

describe.each([
  ["csv", {}, (ids) => `id\n${ids.map((id) => `${id}\n`).join("")}`],
  ["csv", { header: false }, (ids) => ids.map((id) => `${id}${id % 2 ? "\r" : ""}\n`).join("")],
  ["json", {}, (ids) => ids.map((id) => `{"id":${id}}\n`).join("")],
])("%s with %j in folders", (format, options, text) => {
  const ids = [[1, 2], [], [3], [4, 5, 6], [], [7]];
  const folder = folderOf(Object.fromEntries(ids.map((own, at) => [`m=0${at}/f`, text(own)])));
  const read = (path, schema, partitions = 1) =>
    open(path, { format, options: { ...options, schema }, partitions });

  test.each([1, 4])("each row has its own folder's value, in %i tasks", async (partitions) => {
    const source = await read(folder, undefined, partitions);
    const rows = ids.flatMap((own, at) => own.map((id) => [`${id}`, `0${at}`]));
    expect(await rowsOf(source)).toEqual(rows);
    expect(await rowsOf(source, { columns: ["m"] })).toEqual(rows.map(([, m]) => [m]));
  });

  test("a schema gives a folder column its type, and rounds nothing", async () => {
    const source = await read(folder, "M TINYINT, id INTEGER");
    expect(typesOf(source)).toEqual(["id INTEGER", "M TINYINT"]);
    expect(await rowsOf(source, { where: [["M", "=", "5"]] })).toEqual([["7", "5"]]);
    expect(await rowsOf(await read(join(folder, "m=02"), "id INTEGER, m INTEGER"))).toEqual([["3", "2"]]);
    const fractions = folderOf({ "m=1.5/f": text([1]) });
    await expectRefusal(read(fractions, "id INTEGER, m INTEGER"), "BAD_INPUT", "'1.5' for the column m");
  });
});

test.each([
  [{ header: false }, {}, "the option header"],
  [{}, { nullValue: "nil" }, "the option nullValues"],
  [{ header: false }, { header: false }, "different columns and no headers"],
])("CSV tables saved with %j and with %j are not read as one", async (first, second, reason) => {
  const [fw, folder] = [await connect(), newFolder()];
  await fw.sql("SELECT 1 AS n, 'a' AS t").write.csv(join(folder, "a"), first);
  await fw.sql("SELECT NULL::VARCHAR AS t, 2 AS n").write.csv(join(folder, "b"), second);
  await expectRefusal(fw.read.csv(folder).collect(), "BAD_INPUT", reason);
});

test("a saved CSV table keeps its dialect beside another tool's file", async () => {
  const [fw, folder] = [await connect(), newFolder()];
  await fw.sql("SELECT 'a' AS t, NULL::INTEGER AS n").write.csv(folder, { header: false, nullValue: "nil" });
  writeFileSync(join(folder, "z.csv"), "b,2\n");
  expect(await fw.read.csv(folder).collect()).toEqual([
    { t: "a", n: null },
    { t: "b", n: 2 },
  ]);
});
