import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { quoteText } from "../../core/sql/text.ts";
import { USUAL } from "../../core/tables/read/csv/classify.ts";
import { formsOf } from "../../core/tables/read/csv/forms.ts";
import { expectRefusal, judge } from "./sources.ts";
import { BLIND, opened, readCsv, WAYS } from "./text-sources.ts";

const ZONED = "TIMESTAMP WITH TIME ZONE";
const table = (values, delimiter = ",") =>
  ["k", ...values].map((value, at) => `${at ? "x" : "k"}${delimiter}${at ? value : "v"}\n`).join("");

/** The fields of a column, its type, and its values if they are not the fields. */
const COLUMNS: [string[], string, (string | null)[]?][] = [
  [["1", "-2", " 3 "], "BIGINT", ["1", "-2", "3"]],
  [["1", "1.5"], "DOUBLE", ["1.0", "1.5"]],
  [["1", "1e3", "NaN", "-inf", "+.5"], "DOUBLE", ["1.0", "1000.0", "nan", "-inf", "0.5"]],
  [["90210", "02134"], "VARCHAR"],
  [["1.5", "01.5"], "VARCHAR"],
  [["1", "+4930123"], "VARCHAR"],
  [["1", "0x1F"], "VARCHAR"],
  [["1", "1_000"], "VARCHAR"],
  [["1.5", "1e999"], "VARCHAR"],
  [["1.5", "1e-324"], "VARCHAR"],
  [["0e0", "5e-324"], "DOUBLE", ["0.0", "5e-324"]],
  [["1", "9007199254740993", "-9223372036854775808"], "BIGINT"],
  [["1", "9223372036854775808"], "HUGEINT"],
  [["1", "9".repeat(39)], "VARCHAR"],
  [
    ["1.5", "9007199254740993"],
    "DECIMAL(38,18)",
    ["1.500000000000000000", "9007199254740993.000000000000000000"],
  ],
  [
    ["0.5", "0.1234567890123456789012"],
    "DECIMAL(38,30)",
    [`0.5${"0".repeat(29)}`, "0.123456789012345678901200000000"],
  ],
  [["0.30000000000000004", "1"], "DOUBLE", ["0.30000000000000004", "1.0"]],
  [["NULL", "NA", "", "7"], "BIGINT", [null, null, null, "7"]],
  [["NULL", "NA", "", "US"], "VARCHAR", ["NULL", "NA", null, "US"]],
  [["NA", "NA"], "VARCHAR"],
  [["1", "NULL", "n/a"], "VARCHAR"],
  [["TRUE", "false"], "BOOLEAN", ["true", "false"]],
  [["true", "1"], "VARCHAR"],
  [["2024-02-29", "NA"], "DATE", ["2024-02-29", null]],
  [["2024-02-29", "2023-02-29"], "VARCHAR"],
  [["2024-01-01", "2024-01-02 10:30"], "TIMESTAMP", ["2024-01-01 00:00:00", "2024-01-02 10:30:00"]],
  [["2024-01-01 10:00:00", "2024-01-01 10:00:00.123456789"], "TIMESTAMP_NS"],
  [
    ["2024-01-01 10:00:00", "2024-01-01T10:00:00+02:00"],
    ZONED,
    ["2024-01-01 10:00:00+00", "2024-01-01 08:00:00+00"],
  ],
  [["10:00:00", "23:59:59.5"], "TIME"],
  [["01/02/2024", "31/01/2024"], "DATE", ["2024-02-01", "2024-01-31"]],
  [["1/2/2024", "1/31/2024 1:05 PM"], "TIMESTAMP", ["2024-01-02 00:00:00", "2024-01-31 13:05:00"]],
  [["31/01/2024", "01/31/2024"], "VARCHAR"],
  [["01.02.2024"], "DATE", ["2024-02-01"]],
  [["2024/1/31"], "DATE", ["2024-01-31"]],
  [["31 Jan 2024", "1 February 2024"], "DATE", ["2024-01-31", "2024-02-01"]],
  [["1", '"1,234.5"'], "DOUBLE", ["1.0", "1234.5"]],
];

describe.each(WAYS)("%s", (_, how) => {
  test.each(COLUMNS)("%j is %s", async (fields, type, values = fields) => {
    const { types, rows } = await readCsv(table(fields), { header: true }, how);
    expect(types[1]).toBe(`v ${type}`);
    expect(rows.map(([, value]) => value)).toEqual(values);
  });

  test("decimal commas are found between semicolons", async () => {
    const { rows } = await readCsv(table(["2", "1,5", "1.234,5", "1\u00a0000"], ";"), {}, how);
    expect(rows.map(([, value]) => value)).toEqual(["2.0", "1.5", "1234.5", "1000.0"]);
  });

  test.each([
    [["01/02/2024", "03/04/2024"], "dateFormat", { dateFormat: "MM/dd/yyyy" }, ["2024-01-02", "2024-03-04"]],
    [["1,234", "5"], "decimalSeparator", { decimalSeparator: "," }, ["1.234", "5.0"]],
    [["1,234", "5"], "decimalSeparator", { decimalSeparator: "." }, ["1234.0", "5.0"]],
    [["192.168.100.200"], "decimalSeparator", { decimalSeparator: "." }, ["192.168.100.200"]],
  ])("%j stays text, with a warning that names %s", async (fields, option, options, values) => {
    const source = await opened("csv", table(fields, ";"), { header: true }, how);
    await source.settle();
    const { rows, warnings } = await source.read();
    expect(rows.map(([, value]) => value)).toEqual(fields);
    expect(warnings).toEqual([expect.stringMatching(`column v is read as text.*${option}`)]);
    expect(
      (await readCsv(table(fields, ";"), { header: true, ...options }, how)).rows.map(([, v]) => v),
    ).toEqual(values);
  });

  test("formats that are named", async () => {
    const text = "d,t,n\n20240131,31|01|24 10h05,100654\n";
    const { rows } = await readCsv(
      text,
      { delimiter: ",", dateFormat: "%Y%m%d", timestampFormat: "dd|MM|yy HH'h'mm" },
      how,
    );
    expect(rows).toEqual([["2024-01-31", "2024-01-31 10:05:00", "100654"]]);
  });

  test("nullValues are null in any column, and none keeps empty text", async () => {
    const text = 'n,t\n1,a\n-,-\n,\n"",""\n';
    expect((await readCsv(text, { nullValues: ["-"], keepEmptyRows: true }, how)).rows).toEqual([
      ["1", "a"],
      [null, null],
      [null, null],
      [null, null],
    ]);
    expect(
      (await readCsv(text.replace("-,-\n", ""), { nullValues: [], keepEmptyRows: true }, how)).rows,
    ).toEqual([
      ["1", "a"],
      [null, ""],
      [null, ""],
    ]);
    expect((await readCsv("n\n1\nNULL\n", { inferSchema: false }, how)).rows).toEqual([["1"], ["NULL"]]);
  });

  test("a schema takes columns by name, or renames them by position", async () => {
    const text = "k,v,d\na,007,31/01/2024\nb,2.0,1/2/2024\n";
    const byName = await readCsv(text, { schema: "D DATE, v INTEGER" }, how);
    expect(byName).toMatchObject({
      types: ["D DATE", "v INTEGER"],
      rows: [
        ["2024-01-31", "7"],
        ["2024-02-01", "2"],
      ],
    });
    const renamed = await readCsv(text, { schema: { x: "VARCHAR", y: "DECIMAL(3,1)", z: "TIMESTAMP" } }, how);
    expect(renamed.rows[0]).toEqual(["a", "7.0", "2024-01-31 00:00:00"]);
    expect((await readCsv("a,b\nc,d\n", { schema: "x VARCHAR, y VARCHAR" }, how)).rows).toHaveLength(2);
    await expectRefusal(readCsv(text, { schema: "x INTEGER" }, how), "BAD_INPUT", "schema has 1 columns");
    await expectRefusal(readCsv(text, { schema: "v INTEGER, typo DATE" }, how), "BAD_INPUT", "typo");
  });

  test("a schema's exact types take exponents", async () => {
    const text = "d,n\n0E-8,1e3\n-1.5E-7,120e-1\n820524293972.700E-2,-0e0\n";
    expect((await readCsv(text, { schema: "d DECIMAL(18,8), n INTEGER" }, how)).rows).toEqual([
      ["0.00000000", "1000"],
      ["-0.00000015", "12"],
      ["8205242939.72700000", "0"],
    ]);
  });

  test.each([
    ["DECIMAL(5,2)", "1e-2", "1e-3"],
    ["DECIMAL(5,2)", "0.858E3", "0.858E4"],
    ["INTEGER", "1", "1.5"],
    ["TINYINT", "1", "128"],
    ["DECIMAL(5,1)", "1.5", "1.55"],
    ["DATE", "2024-01-01", "2024-01-01 10:00"],
    ["TIMESTAMP", "2024-01-01 10:00:00", "2024-01-01 10:00:00+02"],
    ["DOUBLE", "1.5", "x"],
    ["INTEGER[][]", '"[[1, NULL], [], NULL]"', "[[1.5]]"],
    ["DECIMAL(5,1)[1]", "[1.50]", "[1.55]"],
    ["MAP(INTEGER, VARCHAR)", "{1=a}", "{1.5=a}"],
    ["STRUCT(n INTEGER, d DATE[])", '"{n: 1, d: [2024-01-01]}"', "{d: [2024-01-01 10:00]}"],
  ])("a schema's %s takes %s, and does not round %s", async (type, good, bad) => {
    const [text, schema] = [table([good, good, bad, good]), `k VARCHAR, v ${type}`];
    await expectRefusal(readCsv(text, { schema }, how), "BAD_INPUT", "/data, line 4,", bad, "column v");
    const { rows, badRows } = await readCsv(text, { schema, badRows: "skip" }, { ...how, columns: ["k"] });
    expect(rows).toHaveLength(3);
    expect(badRows).toMatchObject({ count: 1, line: 4 });
  });
});

test.each([undefined, ".", ","])(
  "values known by sight have the forms that the tests find (separator %s)",
  async (decimalSeparator) => {
    const forms = formsOf({ nullValues: [], keepsEmpty: false, isSaved: false, decimalSeparator });
    const values = USUAL.flatMap(([pattern]) =>
      fc.sample(fc.stringMatching(new RegExp(`^(?:${pattern.replace("?i:", "")})$`)), {
        seed: 4,
        numRuns: 300,
      }),
    );
    const tests = forms.map(({ id, test }) => `CASE WHEN ${test("v")} THEN '${id}' END`);
    const found = await judge.all(`SELECT v, [${tests}] FROM unnest([${values.map(quoteText)}]) AS t(v)`);
    for (const [value, ids] of found) {
      const [, expected] = USUAL.find(([pattern]) =>
        new RegExp(`^(?:${pattern.replace("?i:", "")})$`).test(value),
      );
      expect(ids.filter(Boolean), value).toEqual(
        forms.map(({ id }) => id).filter((id) => expected.includes(id)),
      );
    }
  },
);

test("a guess that holds needs no survey, whatever the columns that are not read hold", async () => {
  const text = "a,b\n1,1\n2,2\n3,x\n";
  expect(await readCsv(text, {}, { limits: BLIND, partitions: 2, columns: ["a"] })).toMatchObject({
    wasWrong: false,
    rows: [["1"], ["2"], ["3"]],
  });
  expect(await readCsv(text, {}, { limits: BLIND, partitions: 2, columns: ["b"] })).toMatchObject({
    wasWrong: true,
  });
  expect((await opened("csv", text)).isGuess()).toBe(false);
});

test.each([
  [{ delimiter: "" }, "delimiter"],
  [{ delimiter: '"' }, "must differ"],
  [{ header: "yes" }, "true or false"],
  [{ skip: -1 }, "skip"],
  [{ nullValues: "NA" }, "array of strings"],
  [{ badRows: "drop" }, '"error" or "skip"'],
  [{ dateFormat: "dd/mm/yyyy" }, "minutes but no hours"],
  [{ dateFormat: "%Q" }, "dateFormat"],
])("%j is refused", (options, part) => expectRefusal(readCsv("a\n1\n", options), "BAD_OPTION", part));
