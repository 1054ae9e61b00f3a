import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { expectRefusal } from "./sources.ts";
import { BLIND, readCsv, WAYS } from "./text-sources.ts";

const CLEAN = 'id,name\n1,Ann\n2,"B, ""b"""\n3,José\n';
const TABLE = {
  types: ["id BIGINT", "name VARCHAR"],
  rows: [
    ["1", "Ann"],
    ["2", 'B, "b"'],
    ["3", "José"],
  ],
};
const delimited = (mark) => CLEAN.replace(/^(\w+),/gm, `$1${mark}`);

describe.each(WAYS)("%s", (_, how) => {
  test.each<[string, string | Buffer, object?]>([
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["CR", CLEAN.replaceAll("\n", "\r")],
    ["mixed line ends", CLEAN.replace("Ann\n", "Ann\r\n")],
    ["no last line end", CLEAN.trimEnd()],
    ["blank lines", `\n${CLEAN.replace("Ann\n", "Ann\n\n  \n")}\n\n`],
    ["rows of bare delimiters", `,\n${CLEAN.replace("Ann\n", "Ann\n,\n")},\n,,,\n`],
    ["Ctrl-Z at its end", `${CLEAN}\x1a`],
    ["totals", `${CLEAN}\nTotal,3\n"by Al\n,\n`, { skipFooter: 2 }],
    ["totals, in UTF-16", Buffer.from(`\ufeff${CLEAN}Total,3`, "utf16le"), { skipFooter: 1 }],
    ["semicolons", delimited(";")],
    ["tabs", delimited("\t")],
    ["bars", delimited("|")],
    ["a space after each comma", delimited(", ")],
    ["a space before each unquoted field", delimited(", ").replace(', "B', ',"B')],
    ["a long delimiter", delimited("§§"), { delimiter: "§§" }],
    ["Excel's sep line", `sep=:\n${delimited(":")}`],
    ["a comma at each line's end", CLEAN.replaceAll("\n", ",\n")],
    ["spaces around names", CLEAN.replace("id,name", "id ,name ")],
    ["backslash escapes", CLEAN.replace('""b""', '\\"b\\"')],
    ["another quote", "id,name\n1,Ann\n2,'B, \"b\"'\n3,José\n", { quote: "'" }],
    ["a title", `Staff\n\n${CLEAN}`],
    ["a title from a spreadsheet", `Staff,\n,\n${CLEAN}`],
    ["lines to skip", `"a\nb,c\n${CLEAN}`, { skip: 2 }],
    ["a byte order mark", `\ufeff${CLEAN}`],
    ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
    ["Windows-1252", Buffer.from(CLEAN, "latin1")],
    ["a named encoding", Buffer.from(CLEAN, "utf16le"), { encoding: "utf-16le" }],
    ["gzip", gzipSync(CLEAN)],
  ])("a file with %s reads as a clean one", async (_, content, options) => {
    expect(await readCsv(content, options, how)).toMatchObject(TABLE);
  });

  test.each([
    ["name\na|b\nc|d\n", ["name"], [["a|b"], ["c|d"]]],
    [
      "1,a\n2,b\n",
      ["column0", "column1"],
      [
        ["1", "a"],
        ["2", "b"],
      ],
    ],
    ["land,2023,2024\nFR,1,2\n", ["land", "2023", "2024"], [["FR", "1", "2"]]],
    [",a\n0,x\n", ["column0", "a"], [["0", "x"]]],
    ["a,A,a_1,__proto__\nw,x,y,z\n", ["a", "A_2", "a_1", "__proto__"], [["w", "x", "y", "z"]]],
    ['"it\'s ""x""",b\n5" pipe,y\n', ['it\'s "x"', "b"], [['5" pipe', "y"]]],
    ["v\n1\n\n2\n", ["v"], [["1"], ["2"]]],
    [
      "a,b,\n1,2,\n3,4,\n5,6,7\n",
      ["a", "b", "column2"],
      [
        ["1", "2", null],
        ["3", "4", null],
        ["5", "6", "7"],
      ],
    ],
    ["a,b\n", ["a", "b"], []],
    ['v\nx\n\r\n""\ny\n', ["v"], [["x"], [null], ["y"]]],
    [
      "a,b\r\nw,x\r y,z\r\n",
      ["a", "b"],
      [
        ["w", "x"],
        [" y", "z"],
      ],
    ],
    ['a,b\n"\\"q\\"","x\\,y"\n', ["a", "b"], [['"q"', "x\\,y"]]],
  ])("%j has the columns %j", async (text, names, rows) => {
    const table = await readCsv(text, {}, how);
    expect(table.types.map((column) => column.replace(/ \w+$/, ""))).toEqual(names);
    expect(table.rows).toEqual(rows);
  });

  test("files are matched by name, and the empty ones are passed over", async () => {
    const files = {
      a: "",
      b: gzipSync(""),
      c: "x,y\n",
      d: "x,y\n1,a\n",
      e: gzipSync("Y , x\nb,2\n"),
      f: "z,x\ntrue,3\n",
    };
    expect(await readCsv(files, {}, how)).toMatchObject({
      types: ["x BIGINT", "y VARCHAR", "z BOOLEAN"],
      rows: [
        ["1", "a", null],
        ["2", "b", null],
        ["3", null, "true"],
      ],
    });
  });

  test("each file has a title of its own length, or none", async () => {
    const files = { a: "Sales\n\nx,y\n1,2\n", b: "x,y\n3,4\n", c: "Sales\nx\nof May\ny,x\n6,5\n" };
    const { rows, warnings } = await readCsv(files, {}, how);
    expect(rows.flat()).toEqual(["1", "2", "3", "4", "5", "6"]);
    expect(warnings).toEqual([expect.stringContaining("the 2 lines above the header")]);
  });

  test("a file with no name in common is refused", () =>
    expectRefusal(
      readCsv({ a: "x,y\n1,2\n", b: "3,4\n5,6\n" }, {}, how),
      "BAD_INPUT",
      "/b, line 1,",
      "no name in common",
    ));

  test("no content needs a schema", async () => {
    await expectRefusal(readCsv("", {}, how), "BAD_INPUT", "/data", "schema");
    expect(await readCsv("\n", { schema: "a DATE" }, how)).toMatchObject({ types: ["a DATE"], rows: [] });
  });

  const ROWS = 'a,b\r\n1,"x\r\ny"\r\n2,z\r\n';
  test.each([
    ["3\r\n", "1 field where 2"],
    ["3,4,5\r\n", "3 fields where 2"],
    ['3,"p"q\r\n', "after a closing quote"],
  ])("the malformed row %j is named by its line, or skipped and counted", async (row, part) => {
    const text = `${ROWS}${row}4,w\r\n${row}`;
    await expectRefusal(
      readCsv(text, {}, { ...how, columns: [] }),
      "BAD_INPUT",
      "/data, line 5,",
      part,
      "badRows",
    );
    await expectRefusal(readCsv(gzipSync(text), {}, how), "BAD_INPUT", "/data, line 5,");
    const { rows, badRows } = await readCsv(text, { badRows: "skip" }, how);
    expect(rows.map(([a]) => a)).toEqual(["1", "2", "4"]);
    expect(badRows).toMatchObject({ count: 2, line: 5 });
  });

  test("a quote that is never closed is not skipped, since it would take good rows with it", () =>
    expectRefusal(
      readCsv(`${ROWS}3,"p\n4,q\n`, { badRows: "skip" }, how),
      "BAD_INPUT",
      "line 5,",
      "never closed",
    ));

  test("so is one that is open at the very end of the file", () =>
    expectRefusal(readCsv('a\nb\n"\\', { escape: "\\" }, how), "BAD_INPUT", "line 3,", "never closed"));

  test("text in a wrong encoding is refused", async () => {
    const latin = Buffer.from("a\nb\nJosé\n", "latin1");
    await expectRefusal(readCsv(latin, { encoding: "utf-8" }, how), "BAD_INPUT", "line 3,", "UTF-8");
    await expectRefusal(
      readCsv(Buffer.concat([latin, Buffer.from("é\n")]), {}, how),
      "BAD_INPUT",
      "encoding",
    );
    await expectRefusal(readCsv(Buffer.from("610acff0e8e2e5f20a", "hex"), {}, how), "BAD_INPUT", "encoding");
  });
});

test("a file that the sample left out may bring a column, or another encoding", async () => {
  const files = Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`f${at + 10}`, `a\n${at}\n`]));
  const content = { ...files, f29: Buffer.from("b,a\n\x80 é,19\n", "latin1") };
  const { rows, wasWrong, warnings } = await readCsv(content, {}, { limits: BLIND, partitions: 2 });
  expect([wasWrong, rows.length, rows[19]]).toEqual([true, 20, ["19", "€ é"]]);
  expect(warnings).toEqual([expect.stringMatching(/f29 as Windows-1252/)]);
});

test("a field may be longer than DuckDB's buffers", async () => {
  const long = "x\n".repeat(3_000_000);
  const { rows } = await readCsv(`a,b\n1,"${long}"\n2,y\n`, {}, { partitions: 2 });
  expect(rows.map(([a, b]) => [a, b.length])).toEqual([
    ["1", long.length],
    ["2", 1],
  ]);
});
