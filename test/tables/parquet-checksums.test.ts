import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { damageIn } from "../../core/tables/read/parquet-checksums.ts";
import { failureOf, open } from "../api/support.ts";
import { judge, onS3, withBucket } from "./sources.ts";
import { written } from "./text-sources.ts";

/** By pyarrow, with `write_page_checksum` and no compression: n from 0 to 39, text, and a struct, in two row groups. */
const PATH = join(import.meta.dirname, "data", "checksums.parquet");
const SOUND = readFileSync(PATH);

function flipped(at) {
  const bytes = Buffer.from(SOUND);
  bytes[at] ^= 4;
  return written(bytes)[0];
}

const chunks = await judge.all(
  `SELECT path_in_schema, coalesce(dictionary_page_offset, data_page_offset)::INTEGER, total_compressed_size::INTEGER
   FROM parquet_metadata('${PATH}')`,
);

test.each([
  ["on a disk", (path) => path],
  ["in a bucket", onS3],
])(
  "a flipped bit that DuckDB reads as another value is an error %s, if its column is read",
  async (_, place) => {
    const [, start, size] = chunks.findLast(([name]) => name === "n");
    const path = flipped(start + size - 8);
    expect(await judge.all(`SELECT sum(n)::INTEGER FROM read_parquet('${path}')`)).toEqual([[776]]);
    const fw = await open({ wrapStore: withBucket });
    const table = fw.read.parquet(place(path));
    const error = await failureOf(table.selectExpr("sum(n)").collect());
    expect([error.code, error.message]).toEqual([
      "BAD_INPUT",
      expect.stringContaining(
        `${place(path)} cannot be read as Parquet: the page at byte ${start} does not match`,
      ),
    ]);
    expect(await table.selectExpr("sum(p.x) AS x", "max(s) AS s").collect()).toEqual([{ x: 780, s: "v2" }]);
  },
);

test("every chunk is checked to its last byte", () => {
  const ranges = chunks.map(([, start, size]) => [start, start + size]);
  expect([ranges.length, damageIn(PATH, ranges)]).toEqual([8, undefined]);
  for (const [, end] of ranges) expect(damageIn(flipped(end - 1), ranges)).toMatch(/checksum/);
});
