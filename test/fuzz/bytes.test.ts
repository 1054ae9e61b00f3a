import { readFileSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { expect, test } from "vitest";
import { decodeFrame, encodeFrame, extendChecksum } from "../../core/blocks/frames.ts";
import { readBlocks } from "../../core/blocks/read.ts";
import { FanwiseError } from "../../core/errors.ts";
import { objects } from "../../core/formats/objects.ts";
import { sequence } from "../../core/formats/sequence.ts";
import { cutRows } from "../../core/tables/bare/cut.ts";
import { canJoin, isBare, joinRows } from "../../core/tables/bare/join.ts";
import { PLAIN_OPTIONS } from "../../core/tables/bare/read-plain.ts";
import { collect, expectSame, fault, range } from "../core/support.ts";
import { everyKind, fixtureClasses, Stack } from "../formats/every-kind.ts";
import { fileOf, hex, read, write } from "../formats/support.ts";
import { ownDuck } from "../sql/own-duck.ts";
import { damaged, fuzz, pick } from "./fuzz.ts";

/** As a task's, which knows only the job's classes. */
const classes = {
  idOf: fixtureClasses.idOf,
  prototypeOf(id) {
    if (id === "Point" || id === Stack.name) return fixtureClasses.prototypeOf(id);
    throw new FanwiseError("CORRUPT_DATA", "The records are damaged, or of another job.");
  },
};
const frames = everyKind().map((batch) => encodeFrame(batch, classes));

function framed(batch) {
  const head = Buffer.alloc(8);
  head.writeUInt32LE(batch.length, 0);
  head.writeUInt32LE(crc32(batch), 4);
  return Buffer.concat([head, batch]);
}

test("a frame gives its records or is refused", () =>
  fuzz({
    cases: 500,
    draw: (random, at = random.below(frames.length)) => [at, damaged(frames[at], random)],
    read: ([at, frame]) => expectSame(decodeFrame(frame, classes), everyKind()[at]),
    codes: ["CORRUPT_DATA"],
    names: "damaged",
    mustAccept: false,
  }));

test("behind a valid checksum, the codec gives records that can travel on, or refuses", () => {
  // What is accepted is damaged further, which leads far from anything that the encoder writes.
  const kept = frames.map((frame) => frame.subarray(8));
  return fuzz({
    cases: 2500,
    draw: (random) => damaged(pick(random, kept), random),
    read(batch, random) {
      const records = decodeFrame(framed(batch), classes);
      kept[Math.min(kept.length, frames.length + random.below(100))] = batch;
      expect(decodeFrame(encodeFrame(records, classes), classes)).toHaveLength(records.length);
    },
    codes: ["CORRUPT_DATA", "BAD_RECORD"],
  });
});

test.each([
  ["an array with a field named length", "01 00 18 00 02 00 18 6c656e677468 01"],
  ["an array with an item far beyond its end", "01 00 18 00 02 00 28 34303030303030303030 01"],
  ["a key that is no symbol", "01 00 0b 01 01 0c 00 01"],
  ["tuples of no width, which would cost no bytes", "01 05 00"],
  ["objects of no width", "01 07 00"],
  ["arrays nested without end", `01 00 ${"0a01".repeat(100_000)}`],
  ["instances of instances without end", `01 00 15 00 14 506f696e74 ${"1501".repeat(100_000)}`],
])("the codec refuses %s", (_, batch) => {
  expect(() => decodeFrame(framed(hex(batch)), classes)).toThrow(fault("CORRUPT_DATA"));
});

test("blocks give all their records or count as lost", () => {
  const object = Buffer.concat(frames);
  let offset = 0;
  const blocks = [frames.slice(0, 5), frames.slice(5, 6), frames.slice(6)].map((own) => {
    const bytes = Buffer.concat(own).length;
    return { url: "o", offset: (offset += bytes) - bytes, bytes, checksum: own.reduce(extendChecksum, 0) };
  });
  return fuzz({
    cases: 150,
    // Each frame of a shuffled object is sound.
    draw: (random) =>
      random.chance(0.2)
        ? Buffer.concat(frames.toSorted(() => random.next() - 0.1))
        : damaged(object, random),
    async read(bytes, random) {
      const step = 1 + random.below(2000);
      async function* chunks(_, { start, end }) {
        for (; start < end; start += step) yield bytes.subarray(start, Math.min(end, start + step));
      }
      expectSame(await collect(readBlocks(blocks, { read: chunks }, classes)), everyKind().flat(1));
    },
    codes: ["BLOCK_LOST"],
    names: "damaged",
  });
});

test.each(["none", "gzip"])(
  "an object file gives all its records or is refused (%s)",
  async (compression) => {
    const records = range(40).map((id) => ({ id, name: `n${id}` }));
    const file = await write(objects, records, { compression });
    await fuzz({
      cases: 100,
      draw: (random) => damaged(file, random),
      read: async (bytes, random) =>
        expectSame(await read(objects, bytes, { chunkBytes: 1 + random.below(400) }), records),
      codes: ["BAD_INPUT", "NEWER_FORMAT"],
      names: "data",
      mustAccept: false,
    });
  },
);

test("a false length in an object file is refused before the rest is fetched", async () => {
  const file = fileOf((await write(objects, range(100_000))).fill(0x7f, 7, 8), 0, undefined, 1024);
  await expect(collect(objects.read(file, { options: {}, classes }))).rejects.toEqual(fault("BAD_INPUT"));
  expect(file.use).toEqual({ bytes: 1024, open: 0 });
});

// The format has no checksum of its own, so a changed value is simply another value.
test.each([
  ["none", undefined],
  ["deflate", "record"],
  ["gzip", "block"],
  ["snappy", "record"],
  ["snappy", "block"],
])(
  "a SequenceFile reads alike whole and split, or is refused (%s, %s)",
  async (compression, compressionType) => {
    const pairs = range(12).map((at) => [`key é ${at}`, Buffer.from("abc".repeat(at))]);
    const file = await write(sequence, pairs, { compression, compressionType });
    // The writer draws the sync bytes, which would make each run's cases differ. They end the file's header.
    const start = /^.*?(Writable\0\0|Codec)\0{4}/s.exec(file.toString("latin1"))[0].length;
    for (let sync = Buffer.from(file.subarray(start, start + 16)), at; (at = file.indexOf(sync)) >= 0;)
      file.write("0123456789abcdef", at);
    expect(await read(sequence, file)).toHaveLength(12);
    await fuzz({
      cases: 125,
      draw: (random) => damaged(file, random),
      async read(bytes, random) {
        const split = await read(sequence, bytes, { splitBytes: 50 + random.below(200), chunkBytes: 64 });
        expectSame(split, await read(sequence, bytes).catch(String));
      },
      codes: ["BAD_INPUT"],
      names: "data",
    });
  },
);

const { duck } = await ownDuck();
const path = join(duck.folder, duck.newName());
await duck.run(`COPY (
  SELECT i, nullif(i % 3, 0) = 1 AS flag, 'v' || i AS text, range(i % 3) AS list, {a: md5('')::UUID} AS struct,
    (i % 2)::INTEGER AS reducer
  FROM range(12) t(i)) TO '${path}' (FORMAT parquet, ${PLAIN_OPTIONS})`);
const parquet = readFileSync(path);

test("a Parquet file is cut into parts that join again, or is refused", () =>
  fuzz({
    cases: 1000,
    draw: (random) => damaged(parquet, random),
    read(bytes) {
      for (const part of cutRows(bytes) ?? [])
        expect(String(joinRows([part.bytes]))).toMatch(/^PAR1.*PAR1$/s);
    },
    codes: ["CORRUPT_DATA"],
    names: "damaged",
  }));

test("bare rows are joined or refused", () => {
  const [first, second] = cutRows(parquet).map(({ bytes }) => bytes);
  return fuzz({
    cases: 1000,
    draw: (random) => damaged(first, random),
    read(bytes) {
      if (!isBare(bytes)) return;
      const file = joinRows(canJoin(second, bytes) ? [second, bytes] : [bytes]);
      expect(file.length).toBeLessThan(10 * (bytes.length + second.length));
    },
    codes: ["CORRUPT_DATA"],
    names: "damaged",
  });
});
