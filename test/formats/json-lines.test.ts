import fc from "fast-check";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { jsonLines } from "../../core/formats/json-lines.ts";
import { fault, Point, seeded } from "../core/support.ts";
import { everyWay, read, write } from "./support.ts";

test("each value is read once at every split size, and blank lines are skipped", async () => {
  const content = '\ufeff{"a":"x\\n€"}\r\n\n  \n[1,2]\nnull\n"s"';
  for (const way of everyWay(content)) {
    expect(await read(jsonLines, content, way)).toEqual([{ a: "x\n€" }, [1, 2], null, "s"]);
  }
});

const OBJECTS = [{ a: "é" }, { a: [2] }];
const ARRAY = JSON.stringify(OBJECTS);

test.each<[string, string | Buffer, unknown[]?, object?]>([
  ["one array on a line", `${ARRAY}\n`],
  ["an indented array", `\ufeff\r\n${JSON.stringify(OBJECTS, null, 1).replaceAll("\n", "\r\n")}`],
  ["indented objects", OBJECTS.map((each) => JSON.stringify(each, null, 1)).join("\n")],
  ["an array in UTF-16", Buffer.from(`\ufeff${ARRAY}`, "utf16le")],
  ["an array in Windows-1252", Buffer.from(ARRAY, "latin1")],
  ["an array under gzip", gzipSync(ARRAY)],
  ["files that were joined", '\ufeff{"a":"é"}\n\ufeff{"a":[2]}'],
  ["an empty array", "[]\n", []],
  ["an array of numbers over several lines", "[1,\n9007199254740993]", [1, 9007199254740993n]],
  ["arrays on lines", `${ARRAY}\n\n[]`, [OBJECTS, []]],
  ["one pair", '["a",1]\n', [["a", 1]]],
  ["one pair whose key is an object", '[{"a":1},2]\n', [[{ a: 1 }, 2]]],
  ["one array that ends in null", '[{"a":1}, null ]', [{ a: 1 }, null]],
  ["an array that is said to be a line", ARRAY, [OBJECTS], { layout: "lines" }],
  ["a line that is said to be a document", "[1,2]", [1, 2], { layout: "document" }],
  ["Python's NaN", '{"NaN":[NaN,-Infinity,"NaN"]}', [{ NaN: [NaN, -Infinity, "NaN"] }]],
])("%s is read at every split size", async (_, content, records = OBJECTS, options = {}) => {
  for (const way of everyWay(content))
    expect(await read(jsonLines, content, { ...way, options })).toEqual(records);
});

test("an array that is longer than what is looked at streams, and long arrays on lines are not taken for one", async () => {
  const items = Array.from({ length: 11_000 }, (_, n) => ({ n, pad: "x".repeat(90) }));
  const [line, way] = [JSON.stringify(items), { splitBytes: 400_000, chunkBytes: 65_536 }];
  expect((await read(jsonLines, line, way)).map(({ n }) => n)).toEqual(items.map(({ n }) => n));
  await expect(read(jsonLines, `${line}\n${line}`, way)).rejects.toEqual(
    fault("BAD_INPUT", /^data, line 2,.*layout: "lines"/),
  );
});

test("a broken array is an error with its line, even where bad lines are skipped", async () => {
  const content = '[\n{"a":1},\n{"a":},\n{"a":3}]';
  for (const way of everyWay(content)) {
    await expect(read(jsonLines, content, { ...way, options: { skipsBadRows: true } })).rejects.toEqual(
      fault("BAD_INPUT", /^data, line 3, is not valid JSON/),
    );
  }
});

test("large integers keep every digit, both ways", async () => {
  const content = '{"id":9007199254740993}\n{"id":9007199254740992}\n[-9007199254740993,9007199254740991]\n';
  const records = await read(jsonLines, content);
  expect(records).toEqual([
    { id: 9007199254740993n },
    { id: 9007199254740992n },
    [-9007199254740993n, 9007199254740991],
  ]);
  expect(String(await write(jsonLines, records))).toBe(content);
});

test("long runs of digits in strings, names and fractions are not integers", async () => {
  const content = String.raw`{"12345678901234567890":"\"12345678901234567890\\","f":0.12345678901234567890,"e":12345678901234567890e1,"n":12345678901234567890}`;
  expect(await read(jsonLines, content)).toEqual([{ ...JSON.parse(content), n: 12345678901234567890n }]);
});

test("a number too large to be exact comes back as that number, not as another integer", async () => {
  const records = [2 ** 53, 2 ** 60, -1.5e20, 1e21, { n: 2 ** 64 }];
  expect(await read(jsonLines, await write(jsonLines, records))).toEqual(records);
});

test("a field named __proto__ stays a field", async () => {
  const [record] = await read(jsonLines, '{"__proto__":{"a":12345678901234567890}}');
  expect(Object.entries(record as object)).toEqual([["__proto__", { a: 12345678901234567890n }]]);
  expect(Object.getPrototypeOf(record)).toBe(Object.prototype);
});

test("bad JSON is an error that names its line in the whole file", async () => {
  const content = '1\n\n2\n{"a":\n3\n';
  for (const way of everyWay(content)) {
    await expect(read(jsonLines, content, way)).rejects.toEqual(
      fault("BAD_INPUT", /^data, line 4, is not valid JSON.*badRows/),
    );
  }
});

test("any JSON values come back, plain or under gzip", async () => {
  // Through JSON first, which turns -0 into 0.
  const value = fc.jsonValue({ stringUnit: "binary" }).map((value) => JSON.parse(JSON.stringify(value)));
  const records = fc.array(fc.oneof(value, fc.bigInt({ min: 2n ** 53n })), { minLength: 1 });
  const compression = fc.constantFrom(undefined, "gzip");
  await fc.assert(
    fc.asyncProperty(records, compression, async (records, compression) => {
      const content = await write(jsonLines, records, { compression });
      expect(await read(jsonLines, content, { splitBytes: 40 })).toEqual(records);
    }),
    seeded(),
  );
});

test.each([
  [undefined, "null"],
  ["\ud83d\n", '"\\ud83d\\n"'],
  [new Map([["a", new Set([1n])]]), '[["a",[1]]]'],
  [{ at: new Date(0), gone: undefined }, '{"at":"1970-01-01T00:00:00.000Z"}'],
  [new Point(1, 2), '{"x":1,"y":2}'],
  [
    [Uint8Array.of(1), Buffer.of(2), Uint8Array.of(3).buffer, new DataView(Uint8Array.of(4).buffer)],
    "[[1],[2],[3],[4]]",
  ],
  [[/a/g, new TypeError("no"), new URL("s3://b/k")], '["/a/g","TypeError: no","s3://b/k"]'],
])("%o is written as %s", async (record, line) => {
  expect(String(await write(jsonLines, [record]))).toBe(`${line}\n`);
});

const cycle: unknown[] = [];
cycle.push(cycle);
const cyclicSet = new Set();
cyclicSet.add(cyclicSet);

test.each([
  ["NaN", NaN],
  ["-Infinity", -Infinity],
  ["a function", () => 1],
  ["a symbol", Symbol.for("s")],
  ["a promise", Promise.resolve()],
  ["an invalid Date", new Date(NaN)],
  ["a cycle", cycle],
  ["a cycle", cyclicSet],
])("%s is refused, not dropped", async (what, value) => {
  await expect(write(jsonLines, [{ value }])).rejects.toEqual(fault("BAD_RECORD", `holds ${what}`));
});
