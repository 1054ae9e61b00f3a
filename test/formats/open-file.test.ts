import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FORMATS } from "../../core/formats/index.ts";
import { concat, openFile, preload } from "../../core/formats/open-file.ts";
import { KIB } from "../../core/limits.ts";
import { FileStore } from "../../core/store/file-store.ts";
import type { ReadOptions } from "../../core/store/store.ts";
import { classes, collect, fault, range } from "../core/support.ts";
import { tempFolder } from "../store/temp-folder.ts";
import { fileOf, write } from "./support.ts";

const url = join(tempFolder(), "data");
const context = { options: {}, classes };

class RecordingStore extends FileStore {
  readonly ranges: unknown[] = [];

  override read(url: string, options: ReadOptions = {}) {
    this.ranges.push([options.start, options.end]);
    return super.read(url, options);
  }
}

async function stored(content: Buffer, start = 0, end = content.length) {
  const store = new RecordingStore();
  await store.put(url, content);
  return { store, file: openFile({ ...(await store.head(url))!, name: "mine.txt", start, end }, store) };
}

test("past its split, a file is fetched in steps that double", async () => {
  const content = randomBytes(100 * KIB);
  const { store, file } = await stored(content, KIB, 2 * KIB);
  expect((await concat(file.bytes(KIB))).equals(content.subarray(KIB))).toBe(true);
  expect(store.ranges).toEqual([
    [KIB, 18 * KIB],
    [18 * KIB, 50 * KIB],
    [50 * KIB, 100 * KIB],
  ]);
});

test("a preloaded file serves any range from one request", async () => {
  const { store, file } = await stored(Buffer.from("abcdef"));
  const loaded = await preload(file);
  const parts = [loaded.bytes(0), loaded.bytes(2, 4), loaded.bytes(4, 99), loaded.bytes(6)];
  expect((await Promise.all(parts.map(concat))).map(String)).toEqual(["abcdef", "cd", "ef", ""]);
  expect(store.ranges).toHaveLength(1);
});

test("a file that changes or goes after listing is an error under the user's name for it", async () => {
  const { store, file } = await stored(Buffer.from("abc"));
  await store.put(url, Buffer.from("other"));
  await expect(concat(file.bytes(0))).rejects.toEqual(fault("INPUT_CHANGED", "mine.txt was changed"));
  await store.delete([url]);
  await expect(concat(file.bytes(0))).rejects.toEqual(fault("INPUT_CHANGED", "mine.txt was deleted"));
});

test("a late split of a SequenceFile asks for the header, and not for all that lies before it", async () => {
  const content = await write(
    FORMATS.sequence,
    range(40_000).map((i) => [i, i]),
  );
  const { store, file } = await stored(content, 600 * KIB);
  expect((await collect(FORMATS.sequence.read(file, context))).at(-1)).toEqual([39_999, 39_999]);
  expect(store.ranges).toEqual([
    [0, 4 * KIB],
    [600 * KIB, content.length],
  ]);
});

test.each([
  ["text", undefined],
  ["text", "gzip"],
  ["jsonLines", undefined],
  ["objects", undefined],
  ["objects", "gzip"],
  ["sequence", undefined],
  ["sequence", "snappy"],
] as const)("%s (%s) streams, and has closed its file once a reader stops", async (name, compression) => {
  const records = range(4000).map((i) => [i, randomBytes(500).toString("hex")]);
  const content = await write(FORMATS[name], records, { compression });
  const file = fileOf(content, 0, content.length, 4 * KIB);
  for await (const batch of FORMATS[name].read(file, context)) if (batch.length > 0) break;
  expect(file.use.open).toBe(0);
  expect(file.use.bytes).toBeLessThan(content.length / 2);
});

test.each([
  ["text", Buffer.alloc(100 * KIB, "\x81\n", "latin1")],
  ["text", Buffer.alloc(100 * KIB, "a\0")],
  ["text", Buffer.alloc(100 * KIB, "\x1f\x8b", "latin1")],
  ["jsonLines", Buffer.alloc(100 * KIB, "{\n")],
  ["objects", Buffer.alloc(100 * KIB, "x")],
  ["sequence", Buffer.alloc(100 * KIB, "x")],
] as const)("%s closes a file that it cannot read (%#)", async (name, content) => {
  const file = fileOf(content, 0, content.length, KIB);
  await expect(collect(FORMATS[name].read(file, context))).rejects.toEqual(fault("BAD_INPUT", "data"));
  expect(file.use.open).toBe(0);
});
