/** Columns that would silently be text, and rows that would silently be data. Each remedy that is named is tried. */
import { describe, expect, test } from "vitest";
import { BLIND, everySize, opened, readCsv, readJson } from "./text-sources.ts";

/** The driver's sample ends before the last row. */
const GUESSED = { limits: BLIND, partitions: 3 };
const lastColumn = ({ rows }) => rows.map((row) => row.at(-1));

describe("CSV", () => {
  const table = (last, first = "1.5") => `k;v\na;${first}\n"b\nb";${first}\nc;${last}\n`;

  test.each([
    ["#N/A", '{ nullValues: ["#N/A"] }', null],
    ["-", '{ nullValues: ["-"] }', null],
    ["withheld", '{ nullValues: ["withheld"] }', null],
    ["-$1,234.5", '{ units: ["$"] }', "-1234.5"],
    ["12 %", '{ units: ["%"] }', "12.0"],
    [" $ (2.5) ", '{ units: ["$"], accounting: true }', "-2.5"],
    ["\t2.5", '{ units: ["\\t"] }', "2.5"],
    ["2.5-", "{ accounting: true }", "-2.5"],
    ["1'234.5", `{ thousandsSeparator: "'" }`, "1234.5"],
  ])("a late %j among numbers is named with its line, and %s settles it", async (value, remedy, number) => {
    const { types, warnings } = await readCsv(table(value), {}, GUESSED);
    expect(types[1]).toBe("v VARCHAR");
    expect(warnings).toEqual([
      expect.stringMatching(/^The column v is read as text, since \S+data, line 5, has /),
    ]);
    expect(warnings[0]).toContain(value.trim());
    expect(warnings[0]).toContain(remedy);
    const settled = await readCsv(table(value), JSON.parse(remedy.replace(/(\w+):/g, '"$1":')));
    expect([lastColumn(settled), settled.warnings]).toEqual([["1.5", "1.5", number], []]);
  });

  test("columns with one cause share a warning, and text and codes get none", async () => {
    const text =
      "a,b,day,short,name,zip,street\n1,2,2024-01-31,1/31/24,Al,02134,1 Main St\nn/a,n/a,?,2/1/24,7,n/a,2\n3,4,,,Bo,90210,Elm\n";
    expect((await readCsv(text)).warnings).toEqual([
      expect.stringMatching(/column a .*line 3, has 'n\/a' among its numbers.*The same goes for b\.$/),
      expect.stringMatching(/column day .*line 3, has '\?' among its dates/),
      expect.stringMatching(/column short .*line 2, has '1\/31\/24'.*dateFormat/),
    ]);
  });

  test("marks come off numbers only", async () => {
    const options = { units: ["kg", "Rs."], accounting: true, thousandsSeparator: " " };
    const { rows, types } = await readCsv("a,b,c,d\nRs.1 200,1kg2,1 2,5kg\n-,3,4,heavy\n", options);
    expect([types[0], ...rows]).toEqual([
      "a BIGINT",
      ["1200", "1kg2", "1 2", "5kg"],
      ["0", "3", "4", "heavy"],
    ]);
  });

  test("more spellings of numbers and dates need no option", async () => {
    const days = [
      "2024-1-31",
      "2024.01.31",
      "2024年1月31日",
      "31. 1. 2024",
      "31/Jan/2024",
      "31JAN2024",
      "Jan 31 2024",
    ];
    const fields = [
      ...days,
      '"Wednesday, January 31, 2024"',
      '"Wed, 31 Jan 2024 13:05:00 GMT"',
      '"1/31/2024, 1:05:00 PM"',
      "−5",
      "9:05:00",
    ];
    expect((await readCsv(`${fields.join()}\n`, { header: false, delimiter: "," })).rows).toEqual([
      [...Array(8).fill("2024-01-31"), "2024-01-31 13:05:00", "2024-01-31 13:05:00", "-5.0", "09:05:00"],
    ]);
  });

  test("dates that could be read in two ways are told of though the guess holds, and not if a late one settles them", async () => {
    const open = await readCsv(table("03/04/2024", "01/02/2024"), {}, GUESSED);
    expect([open.wasWrong, open.warnings]).toEqual([false, [expect.stringContaining("dateFormat")]]);
    const settled = await readCsv(table("13/04/2024", "01/02/2024"), {}, GUESSED);
    expect([lastColumn(settled)[0], settled.warnings]).toEqual(["2024-02-01", []]);
  });

  test("totals that change no type are told of, and empty rows and a footer go at every split size", async () => {
    const text = "k,v\na,1\n,\nb,2\nSum,3\n,\n";
    expect((await readCsv(text, {}, GUESSED)).warnings).toEqual([
      expect.stringMatching(/'Sum,3'.*skipFooter: 1/),
    ]);
    const source = await opened("csv", text, { skipFooter: 1 }, { limits: BLIND });
    for (const cuts of everySize(text.length))
      expect(lastColumn(await source.read({ cuts }))).toEqual(["1", "2"]);
  });

  test("an empty row of a wide file goes whichever columns are read, and stays where Spark wrote it", async () => {
    const text = 'a,b,c,d\n1,2,3,4\n,,,\n,,,5\n"",,,\n';
    for (const columns of [["a"], ["a", "b"], undefined]) {
      expect((await readCsv(text, {}, { columns })).rows).toHaveLength(3);
      expect((await readCsv({ "part-00000-c000.csv": text }, {}, { columns })).rows).toHaveLength(4);
    }
  });

  test.each([
    [",0,1\n3,1.5,2.5\n7,3.5,4.5\n", ["3", "7"]],
    [",0\n0,1.5\n1,2.5\n", ["0", "1"]],
    [",0\n5,1\n", [null, "5"]],
  ])("in %j, a first row is a header only if pandas numbered it", async (text, firsts) => {
    expect((await readCsv(text)).rows.map(([first]) => first)).toEqual(firsts);
  });

  test("the name of a lone column is no title, though its values hold a delimiter", async () => {
    const { types, rows, warnings } = await readCsv("tags\na|b|c\nd|e|f\ng|h|i\n");
    expect([types, rows.flat(), warnings]).toEqual([["tags VARCHAR"], ["a|b|c", "d|e|f", "g|h|i"], []]);
  });

  test.each([
    '#TYPE Person\r\n"name","city"\r\n"Al","Oslo"\r\n"Bo","Rome"\r\n',
    "staff,\nname,city\nAl,Oslo\nBo,Rome\n",
    "Staff,\nname,city\nAl,Oslo\nBo,Rome\n",
    "Staff\nname;city;land\nAl;Oslo;NO\nBo;Rome;IT\n",
  ])("the title of %j is found above columns of words", async (text) => {
    const { rows, warnings } = await readCsv(text);
    expect([rows.map(([name]) => name), warnings]).toEqual([
      ["Al", "Bo"],
      [expect.stringContaining("skip: 0")],
    ]);
  });

  test("1.234 between semicolons is told of, unless another column shows a decimal point", async () => {
    expect((await readCsv("a;b\n1.234;NA \n2;2\n")).warnings).toEqual([
      expect.stringMatching(/column a .*thousands/),
    ]);
    expect((await readCsv("a;b\n1.234;0.5\n")).warnings).toEqual([]);
  });

  test("headers match in any case and spacing", async () => {
    const { rows } = await readCsv({ a: "k,Größe é\n1,2\n", b: '"GRÖßE\nÉ",K\n4,3\n' });
    expect(rows.flat()).toEqual(["1", "2", "3", "4"]);
  });
});

describe.each([
  ["seen whole", {}],
  ["guessed", GUESSED],
])("JSON, %s", (_, how) => {
  /** The first row fills the sample. */
  const lines = (...values) =>
    values
      .map((v, at) => `${JSON.stringify({ pad: "p".repeat(at === 1 || at === 2 ? 33_000 : 0), v })}\n`)
      .join("");
  const late = (first, last) => lines(first, first, first, first, last);

  test.each([
    ["01/02/2024", "31/01/2024", {}, ["2024-02-01", "2024-01-31"]],
    ["01/01/2024", "1/31/2024 1:05 PM", {}, ["2024-01-01 00:00:00", "2024-01-31 13:05:00"]],
    ["2024-01-05", "31 Jan 2024", {}, ["2024-01-05", "2024-01-31"]],
    ["31/01/2024", "01/31/2024", {}, ["31/01/2024", "01/31/2024"]],
    ["6.1.7601", "6.3.9600", {}, ["6.1.7601", "6.3.9600"]],
    ["01/02/24", "03/04/69", { dateFormat: "MM/dd/yy" }, ["2024-01-02", "1969-03-04"]],
    ["31.01.2024", "Feb 1, 2024", { schema: "v DATE" }, ["2024-01-31", "2024-02-01"]],
  ])("%j and a late %j, with %j", async (first, last, options, values) => {
    expect(lastColumn(await readJson(late(first, last), options, how)).slice(-2)).toEqual(values);
  });

  test.each([
    [1.5, "n/a", /line 5, has "n\/a" among its numbers/],
    ["2024-01-31", "soon", /line 5, has "soon" among its dates/],
    ["31/01/2024", "", /line 5, has "" among its dates.*try_strptime.*dateFormat/],
    ["31/01/2024", "01/31/2024", /day first and dates with the month first/],
    ["01/02/2024", "03/04/2024", /day or the month first.*dateFormat/],
  ])("%j and a late %j stay text, with a warning", async (first, last, warning) => {
    const { types, warnings } = await readJson(late(first, last), {}, how);
    expect([types[1], warnings]).toEqual(["v VARCHAR", [expect.stringMatching(warning)]]);
  });
});

test("a JSON row that is left out widens no type, and keys that differ in case are told of", async () => {
  const { types, warnings } = await readJson('{"a":1}\n{"a":"x","a":2}\n{"A":3}\n', { badRows: "skip" });
  expect([types, warnings]).toEqual([
    ["a BIGINT", "A_1 BIGINT"],
    [expect.stringMatching(/key A .*column A_1/)],
  ]);
});
