import { readFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { sequence } from "../../core/formats/sequence.ts";
import { Damage } from "../../core/formats/sequence/data.ts";
import { packSnappy, unpackSnappy } from "../../core/formats/sequence/snappy.ts";
import { MIB } from "../../core/limits.ts";
import { expectSame, fault, flipped, range, seeded } from "../core/support.ts";
import { block, file, header, int, MARK, record, sized } from "./sequence-files.ts";
import { hex, read, readSplits } from "./support.ts";

const NOTHING = Buffer.alloc(0);
const damaged = (reason = "") =>
  fault("BAD_INPUT", new RegExp(`^Cannot read the SequenceFile data near byte \\d+: .*${reason}`));

describe("files that Spark 4.1.2 wrote", () => {
  const fixture = (name: string) => readFileSync(join(import.meta.dirname, "../fixtures/sequence", name));

  test.each([
    ["text-int.seq", range(12_000).map((i) => [`usér${i}`, i - 5])],
    ["long-text-record-deflate.seq", range(3000).map((i) => [2n ** 53n + BigInt(i), `v${i}`])],
    ["text-double-block-gzip.seq", range(3000).map((i) => [`k${i}`, i / 4])],
    ["int-bytes-block-snappy.seq", range(3000).map((i) => [i, Uint8Array.of(i % 256, 0, 255)])],
  ])("%s", async (name, records) => {
    for (const way of [{}, { splitBytes: 997, chunkBytes: 333 }, { splitBytes: 10_000 }]) {
      expectSame(await read(sequence, fixture(name), way), records);
    }
  });

  test("several splits get records", async () => {
    const splits = await readSplits(sequence, fixture("text-int.seq"), { splitBytes: 100_000 });
    expect(splits.map((records) => records.length > 0)).toEqual([true, true, true]);
  });

  test("one that was put through gzip afterwards goes whole to one task", async () => {
    const splits = await readSplits(sequence, gzipSync(fixture("text-int.seq")), { splitBytes: 1000 });
    expect(splits.map((records) => records.length)).toEqual([12_000]);
  });
});

test.each([
  ["Text", "00", ""],
  ["Text", "06 EFBBBF EFBFBD", "\ufeff\ufffd"],
  ["IntWritable", "80000000", -(2 ** 31)],
  ["LongWritable", "001FFFFFFFFFFFFF", 2 ** 53 - 1],
  ["LongWritable", "0020000000000000", 2n ** 53n],
  ["LongWritable", "FFE0000000000001", 1 - 2 ** 53],
  ["LongWritable", "FFE0000000000000", -(2n ** 53n)],
  ["LongWritable", "7FFFFFFFFFFFFFFF", 2n ** 63n - 1n],
  ["LongWritable", "FFFFFFFFFFFFFFFF", -1],
  ["VIntWritable", "90", -112],
  ["VIntWritable", "87 70", -113],
  ["VIntWritable", "8F 80", 128],
  ["VLongWritable", "89 1FFFFFFFFFFFFF", 2 ** 53 - 1],
  ["VLongWritable", "80 7FFFFFFFFFFFFFFF", -(2n ** 63n)],
  ["ShortWritable", "FFFE", -2],
  ["ByteWritable", "80", -128],
  ["FloatWritable", "3FC00000", 1.5],
  ["DoubleWritable", "8000000000000000", -0],
  ["BooleanWritable", "01", true],
  ["BytesWritable", "00000002 00FF", Uint8Array.of(0, 255)],
  ["NullWritable", "", null],
])("the %s %s is %o", async (name, bytes, value) => {
  const content = file(header({ key: name, value: name }), record(hex(bytes), hex(bytes)));
  expectSame(await read(sequence, content), [[value, value]]);
});

// The values are -1, which looks like the start of a sync mark.
const pairs = range(5).map((i) => [`k${i}`, -1] as const);
const [a, b, c, d, e] = pairs.map(([key, value]) => [sized(key), int(value)]);
const plain = ([key, value]: Buffer[]) => record(key, value);
const deflated = ([key, value]: Buffer[]) => record(key, deflateSync(value));

/** A file may rightly end after any of its parts. */
const LAYOUTS = {
  "no compression": [
    header({ metadata: ["by", "me"] }),
    plain(a),
    plain(b),
    MARK,
    plain(c),
    MARK,
    MARK,
    plain(d),
    plain(e),
    MARK,
  ],
  "record compression": [
    header({ codec: "DeflateCodec" }),
    MARK,
    ...[a, b, c].map(deflated),
    MARK,
    ...[d, e].map(deflated),
  ],
  "block compression": [
    header({ codec: "DefaultCodec", blocks: true }),
    block([a, b]),
    block([c]),
    block([d, e]),
  ],
};

describe.each(Object.entries(LAYOUTS))("%s", (_, parts) => {
  const content = file(...parts);

  test("each record belongs to one split, at every split size", async () => {
    for (const splitBytes of range(content.length).map((i) => i + 1)) {
      for (const chunkBytes of [1, 21, content.length]) {
        expect(await read(sequence, content, { splitBytes, chunkBytes }), `${splitBytes}`).toEqual(pairs);
      }
    }
  });

  test("a file cut inside a header, mark, record or block is an error", async () => {
    const ends = parts.map((_, i) => file(...parts.slice(0, i + 1)).length);
    for (const length of range(content.length).filter((n) => n > 0 && !ends.includes(n))) {
      for (const splitBytes of [37, length]) {
        await expect(
          read(sequence, content.subarray(0, length), { splitBytes }),
          `${length}`,
        ).rejects.toEqual(fault("BAD_INPUT", "data"));
      }
    }
  });

  test("a changed byte never adds or loses a record", async () => {
    for (const at of range(content.length)) {
      for (const mask of [0x01, 0x10, 0xff]) {
        const outcome = await read(sequence, flipped(content, at, mask), { splitBytes: 100 }).then(
          (records) => records.length,
          (error) => error.code,
        );
        expect([pairs.length, "BAD_INPUT"], `byte ${at}`).toContain(outcome);
      }
    }
  });
});

test("a zero-byte file, and one with only a header, have no records", async () => {
  expect(await read(sequence, "")).toEqual([]);
  expect(await read(sequence, header(), { splitBytes: 10 })).toEqual([]);
});

test.each([
  ["another kind of file", Buffer.from("a,b\n"), /^data is not a SequenceFile/],
  ["an old version", Buffer.from("SEQ\x04"), /^data is a SequenceFile of version 4/],
  [
    "a key class",
    header({ key: "com.acme.Id" }),
    /^data has keys of the class com.acme.Id.*convert them to one of Text/,
  ],
  [
    "a value class",
    header({ value: "MapWritable" }),
    /^data has values of the class org.apache.hadoop.io.MapWritable/,
  ],
  [
    "a codec",
    header({ codec: "BZip2Codec" }),
    /^data is compressed with \S+BZip2Codec.*Save it again with.*GzipCodec/,
  ],
])("%s that cannot be read is named", async (_, content, message) => {
  await expect(read(sequence, content)).rejects.toEqual(fault("BAD_INPUT", message));
});

const blocks = header({ codec: "DefaultCodec", blocks: true });
const snappyValue = (bytes: string) => file(header({ codec: "SnappyCodec" }), record(sized("k"), hex(bytes)));

test.each([
  ["a class name of 2^63 bytes", hex("53455106 88 7FFFFFFFFFFFFFFF"), "limit is 256 MiB"],
  ["2^31 items of metadata", file(header().subarray(0, -20), int(2 ** 31 - 1), sized("a")), "ends early"],
  ["a record of 2 GiB", file(header(), int(2 ** 31 - 1), int(1)), "limit is 256 MiB"],
  ["a record longer than the file", file(header(), int(200 * MIB), int(1), sized("")), "ends early"],
  ["a negative length", file(header(), int(-2), int(1)), "length of -2"],
  ["a key longer than its record", file(header(), int(1), int(2), sized("k")), "longer than its record"],
  [
    "a value with bytes to spare",
    file(header(), record(sized("k"), hex("0000000000"))),
    "not one IntWritable",
  ],
  [
    "zeros after the last record",
    file(header({ key: "IntWritable" }), Buffer.alloc(64)),
    "not one IntWritable",
  ],
  [
    "bytes of a false length",
    file(header({ value: "BytesWritable" }), record(sized("k"), int(MIB))),
    "ends early",
  ],
  ["a Text that is not UTF-8", file(header(), record(hex("01 E9"), int(1))), "not valid UTF-8"],
  ["another file's sync mark", file(header(), plain(a), flipped(MARK, 9), plain(b)), "sync mark"],
  ["a block with no mark", file(blocks, block([a]).subarray(MARK.length)), "sync mark"],
  ["a block that counts too many", file(blocks, block([a], 100)), "ends early"],
  ["a block that counts too few", file(blocks, block([a, b], 1)), "more than it says"],
  ["a Snappy block of 200 MiB in 5 bytes", snappyValue("0C800000 00000001 00"), "Snappy"],
  ["a Snappy piece that comes out short", snappyValue("00000004 00000003 04 00 01"), "Snappy"],
  ["a Snappy literal of 4 GiB", snappyValue("00000004 00000007 04 FC FAFFFFFF 00"), "Snappy"],
  ["a Snappy copy from before the start", snappyValue("00000004 00000003 04 01 01"), "Snappy"],
])("%s is an error", async (_, content, reason) => {
  await expect(read(sequence, content)).rejects.toEqual(damaged(reason));
});

test("a small value that unpacks past the limit is an error", async () => {
  const bomb = Buffer.concat(Array(257).fill(gzipSync(Buffer.alloc(MIB))));
  const content = file(header({ key: "NullWritable", codec: "GzipCodec" }), record(NOTHING, bomb));
  await expect(read(sequence, content)).rejects.toEqual(damaged("unpacks to more than"));
});

describe("Snappy", () => {
  test("a block may have several pieces, and an empty block may follow, as Hadoop writes a large value", () => {
    const packed = hex("00000009 00000005 03 08 616263 00000008 06 00 64 13 01000000 00000000");
    expect(String(unpackSnappy(packed))).toBe("abcdddddd");
  });

  const runs = fc.array(fc.tuple(fc.uint8Array({ maxLength: 400, size: "max" }), fc.nat(300)));
  const contents = runs.map((runs) =>
    Buffer.concat(runs.flatMap(([bytes, times]) => Array(times).fill(bytes))),
  );

  test("any bytes come back", () => {
    fc.assert(
      fc.property(contents, (bytes) => unpackSnappy(packSnappy(bytes)).equals(bytes)),
      seeded(),
    );
  });

  test("a changed byte gives damage, or as many bytes as were packed", () => {
    const bytes = Buffer.from("to be or not to be, ".repeat(9));
    const packed = packSnappy(bytes);
    const outcomes = new Set<unknown>();
    for (const at of range(packed.length)) {
      for (const mask of range(256)) {
        try {
          outcomes.add(unpackSnappy(flipped(packed, at, mask)).length);
        } catch (error) {
          outcomes.add((error as Error).constructor);
        }
      }
    }
    expect(outcomes).toEqual(new Set([bytes.length, Damage]));
  });
});
