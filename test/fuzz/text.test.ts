import { isUtf8 } from "node:buffer";
import { expect, test } from "vitest";
import { jsonLines } from "../../core/formats/json-lines.ts";
import { text } from "../../core/formats/text.ts";
import { Malformed, Scanner } from "../../core/tables/read/json/scanner.ts";
import { Node } from "../../core/tables/read/json/shape.ts";
import { expectSame } from "../core/support.ts";
import { read } from "../formats/support.ts";
import { BLIND, opened } from "../tables/text-sources.ts";
import { edited, fuzz, pick } from "./fuzz.ts";

const ENDS = ["\n", "\r", "\r\n", "\n\n"];
const OF_JSON = [
  ...'{}[]",:\\-+.eE0 \té',
  "null",
  "\\u00e9",
  "\\ud83d",
  "1e999",
  '"__proto__":',
  "12345678901234567890",
];
const UTF8 = { encoding: "utf-8" };
const anySplit = (random) => ({ splitBytes: 1 + random.below(40), chunkBytes: 1 + random.below(30) });
const linesOf = (bytes) =>
  String(bytes)
    .replace(/^\ufeff/, "")
    .split(/\r\n?|\n/)
    .filter((line, at, all) => line !== "" || at < all.length - 1);

test("lines are those of a plain split, wherever the file is cut", () =>
  fuzz({
    cases: 200,
    // Its first bytes stay, since they decide the encoding.
    draw: (random) =>
      Buffer.concat([
        Buffer.from("start"),
        edited("a€\nbb\r\n\r😀\n\nlast", [...ENDS, "é", "\ufeff", ""], random),
      ]),
    async read(bytes, random) {
      const lines = await read(text, bytes, { ...anySplit(random), options: UTF8 });
      expect([isUtf8(bytes), lines]).toEqual([true, linesOf(bytes)]);
    },
    codes: ["BAD_INPUT"],
    names: "data",
  }));

test("with the encoding left open, a cut file gives the lines of the whole one, or is refused", () =>
  fuzz({
    cases: 200,
    draw: (random) => edited("caf\u00e9\nplain\r\nmore\n", [...ENDS, "€", [0xe9], [0x80], [0xc3]], random),
    read: async (bytes, random) =>
      expectSame(await read(text, bytes, anySplit(random)), await read(text, bytes).catch(String)),
    codes: ["BAD_INPUT"],
    names: "data",
  }));

test("JSON lines are those of JSON.parse, wherever the file is cut", () =>
  fuzz({
    cases: 200,
    draw: (random) =>
      Buffer.concat([
        Buffer.from("true\n"),
        edited('{"a":[1,"x"]}\n2.5\r\n"é"\n', [...OF_JSON, ...ENDS], random),
      ]),
    async read(bytes, random) {
      const records = await read(jsonLines, bytes, { ...anySplit(random), options: UTF8 });
      const lines = linesOf(bytes).filter((line) => line.trim() !== "");
      const print = (value) =>
        JSON.stringify(value, (_, each) => (typeof each === "bigint" ? Number(each) : each));
      expect(records.map(print)).toEqual(lines.map((line) => print(JSON.parse(line.trim()))));
    },
    codes: ["BAD_INPUT"],
    names: "data",
  }));

test("the JSON scanner takes what JSON.parse takes", () => {
  const sample = '{"a":[1,-0.5e+3,true,null],"b":{"c":"x\\n\\u00e9\\"","d":"2024-01-02"},"e":[{},[]]}';
  return fuzz({
    cases: 2500,
    draw: (random) => edited(sample, OF_JSON, random),
    read(bytes, random) {
      const scanner = Object.assign(new Scanner(), { spansLines: true });
      scanner.bytes = Buffer.concat([bytes, Buffer.from(" ")]);
      let [isScanned, isParsed] = [false, true];
      try {
        const end = scanner.scan(scanner.pastSpace(0), random.chance(0.7) ? new Node(true) : undefined);
        isScanned = scanner.pastSpace(end) === scanner.bytes.length;
      } catch (error) {
        if (!(error instanceof Malformed)) throw error;
      }
      try {
        JSON.parse(String(bytes));
      } catch {
        isParsed = false;
      }
      // DuckDB's text cannot hold half of a surrogate pair.
      if (!/\\ud[89a-f]/i.test(String(bytes))) expect(isScanned).toBe(isParsed);
    },
    codes: [],
  });
});

test.each([
  ["csv", 'id,t\n1,"x\n2,y"\n3,"z""é"\r\n4,\n5,"a,b"\n', ['"', '""', ",", " ", "\\", ...ENDS]],
  ["json", '{"a":1,"b":"x"}\n{"a":2,"b":"é\\n"}\r\n{"a":3,"c":[1]}\n', [...OF_JSON, ...ENDS]],
])("a %s table reads alike whole and cut, or is refused both ways", (format, sample, parts) => {
  const options = format === "csv" ? { header: true, delimiter: ",", skip: 0, inferSchema: false } : {};
  return fuzz({
    cases: 10,
    // Nearly any edit is the end of a JSON file, so some cases only gain line ends and spaces.
    draw: (random) =>
      random.chance(0.3)
        ? Buffer.from(sample.replace(/\r?\n/g, () => pick(random, [...ENDS, " \n"])))
        : edited(sample, parts, random),
    async read(bytes, random) {
      const rowsOf = async (how, cuts) =>
        (await (await opened(format, bytes, options, how)).read({ cuts })).rows;
      // JSON is cut where its format chooses, as a file whose values span lines must stay whole.
      const cuts = format === "csv" && bytes.length > 1 ? [1 + random.below(bytes.length - 1)] : undefined;
      const [whole] = await Promise.allSettled([rowsOf({})]);
      const [split] = await Promise.allSettled([
        rowsOf({ limits: BLIND, partitions: 2 + random.below(4) }, cuts),
      ]);
      expectSame(split.value, whole.value);
      if (whole.reason)
        throw split.reason.code === whole.reason.code ? whole.reason : new Error(split.reason);
    },
    codes: ["BAD_INPUT"],
    names: "data",
  });
});
