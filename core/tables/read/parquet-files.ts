/** Brings Parquet files within DuckDB's reach, at the version that was listed. */
import { closeSync, openSync, writeFileSync, writeSync } from "node:fs";
import { mapConcurrently } from "../../concurrently.ts";
import { concat, openFile } from "../../formats/open-file.ts";
import { PARQUET_FETCH_BYTES_MAX, STORE_REQUESTS_AT_ONCE } from "../../limits.ts";
import { quoteText } from "../../sql/text.ts";
import type { FileSplit } from "../../stage.ts";
import { placeOf } from "../../store/rehearsal-store.ts";
import type { Site } from "../site.ts";
import type { Opened } from "./parquet.ts";

/** A header for 32 bytes with the standard algorithm and hash, and then every bit set. No real filter is shorter. */
const BLOOM_FILTER_OF_EVERYTHING = Buffer.from(`15401c1c00001c1c00001c1c000000${"ff".repeat(32)}`, "hex");

/** DuckDB cannot pin a version, so the file is looked at before the query and after it. */
export async function linkFile(split: FileSplit, site: Site): Promise<string> {
  const check = async (): Promise<void> =>
    void (await concat(openFile(split, site.runtime.store).bytes(0, 1)));
  await check();
  site.checks.push(check);
  return site.link(placeOf(split));
}

/** Each copy has the length of its original, and holes wherever no byte is needed. */
export async function fetchCopies(files: readonly Opened[], site: Site): Promise<void> {
  const requests = files.flatMap(({ split, detail, path }) => {
    writeFileSync(path, "PAR1");
    return (detail.ranges ?? [[0, split.size]]).flatMap(([start, end]) =>
      Array.from({ length: Math.ceil((end - start) / PARQUET_FETCH_BYTES_MAX) }, (_, n) => {
        const from = start + n * PARQUET_FETCH_BYTES_MAX;
        return { split, path, from, to: Math.min(end, from + PARQUET_FETCH_BYTES_MAX) };
      }),
    );
  });
  await mapConcurrently(requests, STORE_REQUESTS_AT_ONCE, async ({ split, path, from, to }) => {
    const copy = openSync(path, "r+");
    try {
      for await (const chunk of openFile(split, site.runtime.store).bytes(from, to))
        from += writeAt(copy, chunk, from);
    } finally {
      closeSync(copy);
    }
  });
  await fillBloomFilters(
    files.filter(({ detail }) => detail.hasBloomFilters).map(({ path }) => path),
    site,
  );
}

/**
 * For an equality, DuckDB reads the Bloom filter of every row group, even of one that it then skips, and fails on a
 * hole. To fetch them all in every task could cost more than the data, so each gets one that rules nothing out.
 */
async function fillBloomFilters(paths: readonly string[], site: Site): Promise<void> {
  if (paths.length === 0) return;
  const rows = await site.duck.all<[path: string, offsets: bigint[]]>(
    `SELECT file_name, list(bloom_filter_offset) FROM parquet_metadata([${paths.map(quoteText).join(", ")}])
     WHERE bloom_filter_offset > 0 GROUP BY ALL`,
  );
  for (const [path, offsets] of rows) {
    const copy = openSync(path, "r+");
    try {
      for (const offset of offsets) writeAt(copy, BLOOM_FILTER_OF_EVERYTHING, Number(offset));
    } finally {
      closeSync(copy);
    }
  }
}

function writeAt(file: number, bytes: Buffer, position: number): number {
  for (let done = 0; done < bytes.length;)
    done += writeSync(file, bytes, done, bytes.length - done, position + done);
  return bytes.length;
}
