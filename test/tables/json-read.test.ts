import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Malformed, Scanner } from "../../core/tables/read/json/scanner.ts";
import { Node } from "../../core/tables/read/json/shape.ts";
import { expectRefusal } from "./sources.ts";
import { BLIND, opened, readJson, WAYS } from "./text-sources.ts";

/** More than the sample of a guess takes. */
const FILLER = `{}${" ".repeat(300)}\n`.repeat(250);
const column = (values, gap = "") => values.map((value) => `{"v":${value}}\n`).join(gap);
const RECORDS = [
  { id: 1, name: "José" },
  { name: "a\nb", id: 2 },
];
const LINES = RECORDS.map((record) => `${JSON.stringify(record)}\n`).join("");

const COLUMNS: [string[], string, (string | null)[]?][] = [
  [["9007199254740993", "9007199254740992"], "BIGINT"],
  [["1", "1.5"], "DOUBLE", ["1.0", "1.5"]],
  [["1", "2.0", "1e3", "NaN"], "DOUBLE", ["1.0", "2.0", "1000.0", "nan"]],
  [["1", "9223372036854775808"], "HUGEINT"],
  [["1", "9".repeat(40)], "VARCHAR"],
  [
    ["0.1", "9007199254740993"],
    "DECIMAL(38,18)",
    ["0.100000000000000000", "9007199254740993.000000000000000000"],
  ],
  [["1.50", '"02134"', "true"], "VARCHAR", ["1.50", "02134", "true"]],
  [["null", "true"], "BOOLEAN", [null, "true"]],
  [['"2024-02-29"', "null"], "DATE", ["2024-02-29", null]],
  [['"2024-02-29"', '"2023-02-29"'], "VARCHAR", ["2024-02-29", "2023-02-29"]],
  [['"2024-01-01"', '"2024-01-01T10:00:00"'], "TIMESTAMP", ["2024-01-01 00:00:00", "2024-01-01 10:00:00"]],
  [['"2024-01-01T10:00:00+02:00"'], "TIMESTAMP WITH TIME ZONE", ["2024-01-01 08:00:00+00"]],
  [["[]", "[1]", "[2.5,null]"], "DOUBLE[]", ["[]", "[1.0]", "[2.5, NULL]"]],
  [
    ['{"a":1}', '{"A":[1]}'],
    'STRUCT("a" BIGINT, "A_1" BIGINT[])',
    ["{'a': 1, 'A_1': NULL}", "{'a': NULL, 'A_1': [1]}"],
  ],
  [["1", '{"a":"x"}', "[1]"], "JSON"],
  [["{}"], "JSON"],
];

describe.each(WAYS)("%s", (way, how) => {
  test.each(COLUMNS)("%j is %s", async (texts, type, values = texts) => {
    const { types, rows } = await readJson(
      column(texts, way === "guessed" ? "\n".repeat(70_000) : ""),
      {},
      how,
    );
    expect(types).toEqual([`v ${type}`]);
    expect(rows.flat()).toEqual(values);
  });

  test.each<[string, string | Buffer | object]>([
    ["lines", LINES],
    ["CRLF, blank lines and no last end", `\r\n${LINES.replaceAll("\n", "\r\n \r\n").trimEnd()}`],
    ["CR", LINES.replaceAll("\n", "\r")],
    ["one array", JSON.stringify(RECORDS)],
    ["an indented array", `\ufeff${JSON.stringify(RECORDS, null, 2)}\n`],
    ["indented objects", RECORDS.map((record) => JSON.stringify(record, null, 2)).join("\n")],
    ["escaped keys", LINES.replace("id", "\\u0069d")],
    ["gzip", gzipSync(LINES)],
    ["UTF-16", Buffer.from(`\ufeff${LINES}`, "utf16le")],
    ["Windows-1252", Buffer.from(LINES, "latin1")],
    [
      "files of each kind",
      { a: "", b: "[]", c: JSON.stringify(RECORDS[0]), d: JSON.stringify([RECORDS[1]]) },
    ],
  ])("reads %s", async (_, content) => {
    const rows = [
      ["1", "José"],
      ["2", "a\nb"],
    ];
    expect(await readJson(content, {}, how)).toMatchObject({ types: ["id BIGINT", "name VARCHAR"], rows });
  });

  test("every key gets a column", async () => {
    const { types, rows } = await readJson(
      `{"a":1,"":2}\n${FILLER}{"A":3,"__proto__":4,"it's \\"x\\"":5}\n`,
      {},
      how,
    );
    expect(types).toEqual(["a", "column", "A_1", "__proto__", 'it\'s "x"'].map((name) => `${name} BIGINT`));
    expect([rows.length, rows[0], rows.at(-1)]).toEqual([
      252,
      ["1", "2", null, null, null],
      [null, null, "3", "4", "5"],
    ]);
  });

  test("an object with ever new keys is a map", async () => {
    const { types, rows } = await readJson(
      column(Array.from({ length: 300 }, (_, at) => `{"k${at}":${at}}`)),
      {},
      how,
    );
    expect([types, rows[299]]).toEqual([["v MAP(VARCHAR, BIGINT)"], ["{k299=299}"]]);
  });

  test.each([
    ['{"v":', "not valid JSON"],
    ['{"v":1} x', "end of the line"],
    ['{"v":"\\ud800"}', "escape"],
    ["[1]", "not an object"],
    ['{"v":1,"v":2}', "twice"],
  ])("the line %s is named, or skipped and counted", async (line, part) => {
    const text = `{"v":1}\n${FILLER}${line}\n{"v":2}\n`;
    await expectRefusal(readJson(text, {}, how), "BAD_INPUT", "/data, line 252,", part);
    const { types, rows, badRows } = await readJson(text, { badRows: "skip" }, how);
    expect([types, rows.length]).toEqual([["v BIGINT"], 252]);
    expect(badRows).toMatchObject({ count: 1, line: 252 });
  });

  test.each(['[\n{"v":1},\n{"v":2}', '[\n{"v":1},\n{"v":2', '[\n{"v":1}\n{"v":2}]'])(
    "the broken array %j is never skipped",
    (text) => expectRefusal(readJson(text, { badRows: "skip" }, how), "BAD_INPUT", "/data, line 3,"),
  );

  test("a schema picks keys, and keeps every digit", async () => {
    const text = '{"x":[],"d":12345678901234567890.1234567891,"s":{"n":"7","o":1},"t":1.10}\n';
    const schema = "d DECIMAL(38,10), s STRUCT(n INTEGER), t VARCHAR, X DATE";
    const { rows, warnings } = await readJson(text, { schema }, how);
    expect(rows).toEqual([["12345678901234567890.1234567891", "{'n': 7}", "1.10", null]]);
    expect(warnings).toEqual([expect.stringContaining("has the key X")]);
  });

  test.each([undefined, "v JSON", "v VARCHAR"])(
    "JSON kept as text keeps every digit (schema %s)",
    async (schema) => {
      const values = ['[12345678901234567890123.5, {"a b": "\\" é"}]', '{"n": 1.10}', "null"];
      expect((await readJson(column(values), { schema }, how)).rows.flat()).toEqual([
        '[12345678901234567890123.5,{"a b":"\\" é"}]',
        '{"n":1.10}',
        null,
      ]);
    },
  );

  test("a schema's exact types take exponents", async () => {
    const text = '{"d":0E-8,"n":1e3}\n{"d":-1.5E-7,"n":"120e-1"}\n{"d":"820524293972.700E-2","n":-0e0}\n';
    expect((await readJson(text, { schema: "d DECIMAL(18,8), n INTEGER" }, how)).rows).toEqual([
      ["0.00000000", "1000"],
      ["-0.00000015", "12"],
      ["8205242939.72700000", "0"],
    ]);
  });

  test.each([
    ["DECIMAL(5,2)", "1e-2", "1e-3"],
    ["DECIMAL(5,2)", "0.858E3", "0.858E4"],
    ["INTEGER", "2.0", "1.5"],
    ["INTEGER[]", "[1]", '["1.5"]'],
    ["UTINYINT", "255", "256"],
    ["DATE", '"2024-01-01"', '"2024-01-01 10:00:00"'],
    ["STRUCT(a INTEGER)", "{}", "1"],
  ])("a schema's %s takes %s, and not %s", async (type, good, bad) => {
    const [text, schema] = [column([good, bad, good]), { v: type }];
    await expectRefusal(readJson(text, { schema }, how), "BAD_INPUT", "line 2,", "column v");
    expect((await readJson(text, { schema, badRows: "skip" }, how)).rows).toHaveLength(2);
  });

  test("what DuckDB cannot convert is named by its line", () =>
    expectRefusal(
      readJson(`\n${column(["null", '"x"'])}`, { schema: "v UUID" }, how),
      "BAD_INPUT",
      "line 3,",
    ));

  test("no content needs a schema", async () => {
    await expectRefusal(readJson("[]", {}, how), "BAD_INPUT", "schema");
    expect((await readJson("", { schema: "a DATE" }, how)).rows).toEqual([]);
  });
});

test("lines read alike when cut at each byte", async () => {
  const text = `\ufeff{"v":"€"}\r\n\n{"v":"😀"}\r{"v":"c"}`;
  const source = await opened("json", text, {}, { limits: BLIND });
  for (let cut = 1; cut < Buffer.byteLength(text); cut++)
    expect((await source.read({ cuts: [cut] })).rows.flat()).toEqual(["€", "😀", "c"]);
});

test("an array is read across the chunks that it comes in", async () => {
  const records = Array.from({ length: 30_000 }, (_, at) => ({
    n: at + 0.5,
    t: `é\u0001${at}`,
    b: at % 2 === 0,
  }));
  const { rows, tasks } = await readJson(gzipSync(JSON.stringify(records, null, 1)), {}, { partitions: 3 });
  expect([tasks, rows]).toEqual([1, records.map((record) => Object.values(record).map(String))]);
});

test("the scanner takes what JSON.parse takes", () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom("", ...'"\\,:{}[]0.e-u ')), { maxLength: 2 });
  fc.assert(
    fc.property(fc.json({ maxDepth: 3 }), edits, (json, edits) => {
      const text = edits.reduce(
        (text, [at, mark]) => text.slice(0, at % text.length) + mark + text.slice((at % text.length) + 1),
        json,
      );
      const scanner = Object.assign(new Scanner(), { bytes: Buffer.from(`${text} `) });
      const takes = (parse, kind) => {
        try {
          return parse();
        } catch (error) {
          if (error instanceof kind) return false;
          throw error;
        }
      };
      const scan = () =>
        scanner.pastSpace(scanner.scan(scanner.pastSpace(0), new Node())) === scanner.bytes.length;
      expect(takes(scan, Malformed)).toBe(takes(() => JSON.parse(text) !== undefined, SyntaxError));
    }),
    { seed: 4, numRuns: 2000 },
  );
});
