import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeFrame, encodeFrame, splitFrames } from "../../core/blocks/frames.ts";
import { readBlocks } from "../../core/blocks/read.ts";
import { BlockWriter } from "../../core/blocks/write.ts";
import { KIB, MIB, PACK_BYTES_TARGET } from "../../core/limits.ts";
import { hashPartition } from "../../core/keys/hash.ts";
import { byHash, byPartitioner, roundRobin, scatter } from "../../core/operators/scatter.ts";
import type { BlockRef } from "../../core/stage.ts";
import { FileStore } from "../../core/store/file-store.ts";
import { tempFolder } from "../store/temp-folder.ts";
import {
  anyBatch,
  chunked,
  classes,
  collect,
  expectSame,
  fault,
  flipped,
  inBatches,
  range,
  seeded,
  workspaces,
} from "./support.ts";

const workspaceOf = workspaces();
const store = new FileStore();
const folder = join(tempFolder(), "partition=0");

const upload = (writer: BlockWriter, pack = true) => writer.upload({ store, folder, attempt: "a1", pack });
const recordsOf = (blocks: readonly BlockRef[]) => collect(readBlocks(blocks, store, classes));

function writerOf(adds: [reducer: number, records: unknown[]][], workspace = workspaceOf(256 * MIB)) {
  const writer = new BlockWriter(workspace);
  for (const [reducer, records] of adds) writer.add(reducer, records);
  return writer;
}

async function batchesIn(chunks: Uint8Array[]) {
  const batches: unknown[][] = [];
  for await (const frame of splitFrames(chunks)) batches.push(decodeFrame(frame, classes));
  return batches;
}

test("frames are found wherever the chunks end", async () => {
  const batches = [["a", "b"], [], range(9), [null]];
  const bytes = [...Buffer.concat(batches.map((batch) => encodeFrame(batch, classes)))];
  for (const size of range(bytes.length)) {
    expect(await batchesIn(chunked(bytes, size + 1).map((chunk) => Uint8Array.from(chunk)))).toEqual(batches);
  }
});

test("each reducer reads what was added for it, in order, packed or not, spilled or not", async () => {
  const adds = fc.array(fc.tuple(fc.nat(4), anyBatch));
  const budget = fc.constantFrom(1, 600, MIB);
  await fc.assert(
    fc.asyncProperty(adds, budget, fc.boolean(), async (adds, budget, pack) => {
      const writer = writerOf(adds, workspaceOf(budget));
      const blocks = await upload(writer, pack);
      for (const reducer of range(5)) {
        const expected = adds.flatMap(([to, records]) => (to === reducer ? records : []));
        const own = blocks.filter((block) => block.reducer === reducer);
        expect(own.map(({ records }) => records)).toEqual(expected.length > 0 ? [expected.length] : []);
        expectSame(await recordsOf(own), expected);
      }
      expect(blocks.reduce((sum, { bytes }) => sum + bytes, 0)).toBe(writer.bytes);
    }),
    seeded(60),
  );
});

test("small neighbours share an object, and a large block has its own", async () => {
  const large = new Uint8Array(PACK_BYTES_TARGET).fill(7);
  const workspace = workspaceOf(MIB);
  const blocks = await upload(
    writerOf(
      [
        [5, ["f"]],
        [0, ["a"]],
        [3, [large]],
        [2, ["c"]],
        [4, []],
      ],
      workspace,
    ),
  );
  expect(blocks.map(({ url }) => relative(folder, url))).toEqual([
    "reducer=0-2/a1",
    "reducer=0-2/a1",
    "reducer=3/a1",
    "reducer=5/a1",
  ]);
  expect(workspace.spilledBytes).toBeGreaterThan(PACK_BYTES_TARGET);
  expectSame(await recordsOf(blocks.toReversed()), ["f", large, "c", "a"]);
});

test("an inline result holds what was spilled too", async () => {
  const workspace = workspaceOf(200);
  const writer = writerOf(
    [
      [0, [1]],
      [0, [2]],
      [0, [3]],
    ],
    workspace,
  );
  expect(workspace.spilledBytes).toBeGreaterThan(0);
  expect(await batchesIn([writer.inline()])).toEqual([[1], [2], [3]]);
});

describe.each([
  ["fetched ahead", 10],
  ["streamed", 600 * KIB],
])("a block that is %s is lost", (_, length) => {
  const half = (bytes: Buffer) => bytes.length / 2;

  test.each<[string, (bytes: Buffer) => Buffer | undefined]>([
    ["missing", () => undefined],
    ["empty", (bytes) => bytes.subarray(0, 0)],
    ["cut inside a frame", (bytes) => bytes.subarray(0, -1)],
    ["cut between frames", (bytes) => bytes.subarray(0, half(bytes))],
    ["changed in a record", (bytes) => flipped(bytes, 15)],
    ["changed in a length", (bytes) => flipped(bytes, 3)],
    ["out of order", (bytes) => Buffer.concat([bytes.subarray(half(bytes)), bytes.subarray(0, half(bytes))])],
  ])("when it is %s", async (state, damage) => {
    const [block] = await upload(
      writerOf([
        [0, ["a".repeat(length)]],
        [0, ["b".repeat(length)]],
      ]),
    );
    const damaged = damage(readFileSync(block.url));
    if (damaged) writeFileSync(block.url, damaged);
    else rmSync(block.url);
    const error = await recordsOf([block]).catch((error) => error);
    expect(error).toEqual(fault("BLOCK_LOST", state === "missing" ? "is missing" : "is damaged"));
    expect(error.url).toBe(block.url);
  });
});

describe("scatter", () => {
  test.each([1, MIB])(
    "deals each record to its reducer, in order, with %i bytes to wait in",
    async (waiting) => {
      const pairs = range(5000).map((i) => [`key ${i % 97}`, i]);
      const writer = writerOf([]);
      await scatter(
        inBatches(pairs, 300),
        () => byHash(3, "pair"),
        writer,
        waiting,
        (error) => error,
      );
      const blocks = await upload(writer);
      for (const reducer of range(3)) {
        expect(await recordsOf([blocks[reducer]])).toEqual(
          pairs.filter(([key]) => hashPartition(key, 3) === reducer),
        );
      }
    },
  );

  test("a round robin takes the reducers in turn, from a start that varies by partition", () => {
    expect(range(6).map(roundRobin(3, 7)).sort()).toEqual([0, 0, 1, 1, 2, 2]);
    expect(new Set(range(20).map((partition) => roundRobin(3, partition)(null))).size).toBe(3);
  });

  test.each([-1, 2, 0.5, "1", undefined])("a partitioner may not return %o", (partition) => {
    const route = byPartitioner(2, "pair", { getPartition: () => partition });
    expect(() => route(["k", 1])).toThrow(fault("BAD_RECORD", /getPartition\('k'\).*from 0 to 1/));
  });
});
