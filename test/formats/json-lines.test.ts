import fc from "fast-check";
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
      fault("BAD_INPUT", /^data, line 4, is not valid JSON.*wholeTextFiles/),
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
