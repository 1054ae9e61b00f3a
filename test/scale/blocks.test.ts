import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { add, lastTasks, open, range, storeWith } from "../api/support.ts";

/** Runs with a store that notes how each block's first part starts. */
async function openNoting(options = {}) {
  const formats = new Set();
  const read = (store, url, span) => {
    if (url.includes("/shuffle/"))
      formats.add(readFileSync(url).toString("latin1", span.start + 8, span.start + 12));
    return store.read(url, span);
  };
  return { formats, fw: await open({ wrapStore: storeWith({ read }), ...options }) };
}

test("a reducer reads bare rows and Parquet files in the order of their tasks", async () => {
  const { fw, formats } = await openNoting({ partitions: 6 });
  // Every input is small. The rows of two tasks grow too long to stay bare, and one's too long to wait in memory.
  const lengths = [1, 2, 20_000, 3, 4000, 20_000];
  const sql = `SELECT i, 0 AS k, repeat('x', ${JSON.stringify(lengths)}[1 + i // 100]) AS text FROM range(600) AS t(i)`;
  const rows = await fw.sql(sql).repartition(8, "k").collect();
  expect(rows.map(({ i, text }) => [i, text.length])).toEqual(
    range(600).map((i) => [i, lengths[Math.floor(i / 100)]]),
  );
  expect(formats).toEqual(new Set(["BARE", "PAR1"]));
});

test("bare rows with one bit off are computed again", async () => {
  let isHarmed = false;
  const read = (store, url, span) => {
    const bytes = readFileSync(url);
    bytes[span.end - 1] ^= 1;
    if (!isHarmed) writeFileSync(url, bytes);
    isHarmed = true;
    return store.read(url, span);
  };
  const fw = await open({ partitions: 2, concurrency: 1, wrapStore: storeWith({ read }) });
  const rows = await fw.sql("SELECT i FROM range(100) AS t(i)").repartition(3).collect();
  expect([rows.map(({ i }) => i).reduce(add), lastTasks(fw)]).toEqual([4950, [2 + 1, 3 + 1]]);
});

test("an object of packed blocks takes one request, unless the task's memory is small", async () => {
  const putsWith = async (memory) => {
    const fw = await open({ memory });
    const arrays = fw.range(0, 20, 1).map((n) => new Uint8Array(1e6).fill(n));
    expect(
      await arrays
        .repartition(4)
        .map((array) => array[0] + array.at(-1))
        .sum(),
    ).toBe(380);
    return fw.report().requests.put;
  };
  // A multipart upload of three parts makes five.
  expect([await putsWith(2048), await putsWith(256)]).toEqual([1, 5]);
});
