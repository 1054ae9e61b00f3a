import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { checkSequenceOptions, sequence, type WritableType } from "../../core/formats/sequence.ts";
import { KIB, MIB } from "../../core/limits.ts";
import { expectSame, fault, range, seeded } from "../core/support.ts";
import { file, header, int, record, sized, SYNC } from "./sequence-files.ts";
import { read, readSplits, write } from "./support.ts";

const COMPRESSIONS = [
  {},
  ...["deflate", "gzip", "snappy"].flatMap((compression) =>
    ["record", "block"].map((compressionType) => ({ compression, compressionType })),
  ),
];

const integers = (bits: bigint) =>
  fc
    .bigInt({ min: -(2n ** (bits - 1n)), max: 2n ** (bits - 1n) - 1n })
    .map((value) => (Number.isSafeInteger(Number(value)) ? Number(value) : value));

const VALUES: Record<WritableType, fc.Arbitrary<unknown>> = {
  text: fc.string({ unit: "binary", size: "medium" }),
  int: integers(32n),
  long: integers(64n),
  vint: integers(32n),
  vlong: fc.oneof(integers(9n), integers(50n), integers(64n)),
  short: integers(16n),
  byte: integers(8n),
  float: fc.float(),
  double: fc.double(),
  boolean: fc.boolean(),
  bytes: fc.uint8Array(),
  null: fc.constant(null),
};

/** Whether a file has this header, apart from its random sync bytes. */
const startsAs = (content: Buffer, expected: Buffer) =>
  content.subarray(0, expected.length - SYNC.length).equals(expected.subarray(0, -SYNC.length));

describe.each(COMPRESSIONS)("%o", (compression) => {
  test("pairs of any two types come back", async () => {
    const type = fc.constantFrom(...(Object.keys(VALUES) as WritableType[]));
    const cases = fc
      .tuple(type, type)
      .chain(([keyType, valueType]) =>
        fc.tuple(
          fc.constant({ keyType, valueType }),
          fc.array(fc.tuple(VALUES[keyType], VALUES[valueType]), { minLength: 1 }),
        ),
      );
    await fc.assert(
      fc.asyncProperty(cases, async ([types, pairs]) => {
        const content = await write(sequence, pairs, { ...compression, ...types });
        expectSame(await read(sequence, content, { splitBytes: 150, chunkBytes: 64 }), pairs);
      }),
      seeded(),
    );
  });

  test("a large file can be shared among tasks", async () => {
    const pairs = range(2500).map((i) => [`${i} `.repeat(200), "v".repeat(i === 9 ? 600 * KIB : 3)]);
    const content = await write(sequence, pairs, compression);
    const splits = await readSplits(sequence, content, { splitBytes: Math.ceil(content.length / 9) });
    expectSame(splits.flat(1), pairs);
    expect(splits.filter((records) => records.length > 0).length).toBeGreaterThan(2);
  });
});

test("a plain file is laid out as Hadoop lays it out", async () => {
  const content = await write(sequence, [["é", -5]], { valueType: "int", compression: "none" });
  SYNC.copy(content, header().length - SYNC.length);
  expect(content).toEqual(file(header(), record(sized("é"), int(-5))));
  expect(sequence.writer!.extension({ compression: "gzip" })).toBe(".seq");
});

test.each([
  [{ compression: "deflate" }, "DefaultCodec", true],
  [{ compression: "gzip", compressionType: "record" }, "GzipCodec", false],
  [{ compression: "snappy" }, "SnappyCodec", true],
])("%o gives %s, with blocks: %s", async (options, codec, blocks) => {
  expect(
    startsAs(await write(sequence, [["k", "v"]], options), header({ value: "Text", codec, blocks })),
  ).toBe(true);
});

test.each([
  ["Text", ["a", ""], ["a", ""]],
  ["DoubleWritable", [1, 1.5, 2 ** 60, -0, NaN], [1, 1.5, 2 ** 60, -0, NaN]],
  ["LongWritable", [1n, 2n ** 60n], [1, 2n ** 60n]],
  ["BooleanWritable", [true, false], [true, false]],
  ["BytesWritable", [Buffer.of(1), Uint8Array.of(2)], [Uint8Array.of(1), Uint8Array.of(2)]],
  ["NullWritable", [undefined, null], [null, null]],
])("with no type given, %s is chosen whichever record comes first", async (name, values, expected) => {
  const twice = (values: unknown[]) => values.map((value) => [value, value]);
  for (const pair of twice(values)) {
    expect(startsAs(await write(sequence, [pair]), header({ key: name, value: name }))).toBe(true);
  }
  expectSame(await read(sequence, await write(sequence, twice(values))), twice(expected));
});

test.each([
  [1, 2n],
  [2n, 1],
  ["a", null],
  [null, "a"],
])("with no type given, %o and then %o is refused, naming the option", async (first, second) => {
  const keys = write(sequence, [
    [first, 0],
    [second, 0],
  ]);
  await expect(keys).rejects.toEqual(fault("BAD_RECORD", "set keyType"));
  const values = write(sequence, [
    [0, first],
    [0, second],
  ]);
  await expect(values).rejects.toEqual(fault("BAD_RECORD", "set valueType"));
});

test.each([
  ["int", 1.5],
  ["int", 2 ** 31],
  ["int", "1"],
  ["vint", -(2 ** 31) - 1],
  ["short", 32_768],
  ["byte", -129],
  ["long", 2n ** 63n],
  ["long", 2 ** 63],
  ["vlong", NaN],
  ["float", 1e39],
  ["double", 2n ** 53n + 1n],
  ["text", 1],
  ["text", "\ud83d"],
  ["bytes", Int8Array.of(1)],
  ["boolean", 0],
  ["null", 0],
])("valueType %s refuses %o", async (valueType, value) => {
  await expect(write(sequence, [["k", value]], { valueType })).rejects.toEqual(
    fault("BAD_RECORD", /does not fit .* set valueType/),
  );
});

test("a float is rounded, since that was asked for", async () => {
  const content = await write(sequence, [[1n, 0.1]], { keyType: "int", valueType: "float" });
  expect(await read(sequence, content)).toEqual([[1, Math.fround(0.1)]]);
});

test.each([
  ["a record that is not a pair", "word", "[key, value] pair"],
  ["an object", ["k", { a: 1 }], /no valueType.*saveAsObjectFile/],
  ["a date", [new Date(0), 1], /no keyType.*saveAsObjectFile/],
  ["a value over the limit", ["k", new Uint8Array(64 * MIB)], "limit in a SequenceFile is 64 MiB"],
])("%s is refused", async (_, record, message) => {
  await expect(write(sequence, [record])).rejects.toEqual(fault("BAD_RECORD", message));
});

test("every option that is written above passes the check, and so do the caller's own", () => {
  for (const options of [...COMPRESSIONS, { compression: "none", keyType: "vlong", mode: "append" }]) {
    expect(() => checkSequenceOptions(options)).not.toThrow();
  }
});

test.each([
  [{ compression: "lz4" }, `compression cannot be 'lz4'. Use one of "none", "deflate", "gzip", "snappy".`],
  [{ compression: "gzip", compressionType: "BLOCK" }, '"record", "block"'],
  [{ compressionType: "block" }, "no meaning without compression"],
  [{ keyType: "toString" }, "keyType cannot be"],
  [{ valueType: null }, "valueType cannot be null"],
])("%o is a bad argument", (options, message) => {
  expect(() => checkSequenceOptions(options)).toThrow(fault("BAD_ARGUMENT", message));
});
