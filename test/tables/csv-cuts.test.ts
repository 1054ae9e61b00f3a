import fc from "fast-check";
import { expect, test } from "vitest";
import { BLIND, everySize, opened, readCsv } from "./text-sources.ts";

const range = (length) => Array.from({ length }, (_, at) => at);

test("a byte order mark, CRLF and long characters read alike at every split size", async () => {
  const text = "\ufeffv\r\na€\r\n😀\r\n";
  const source = await opened("csv", text, {}, { limits: BLIND });
  for (const cuts of everySize(Buffer.byteLength(text)))
    expect((await source.read({ cuts })).rows).toEqual([["a€"], ["😀"]]);
});

const field = fc
  .array(fc.constantFrom("a", "é", ",", '"', "\n", "\r\n", "\r", " ", "\\", "b,c\n"), { maxLength: 4 })
  .map((parts) => parts.join(""));
const tables = fc.record({
  rows: fc.array(fc.tuple(field, field), { minLength: 1, maxLength: 3 }),
  lineEnd: fc.constantFrom("\n", "\r\n", "\r"),
  escape: fc.constantFrom('"', "\\"),
  hasLastEnd: fc.boolean(),
});

function printed({ rows, lineEnd, escape, hasLastEnd }) {
  const quoted = (value) => `"${value.replace(escape === '"' ? /"/g : /["\\]/g, `${escape}$&`)}"`;
  const line = (row) => row.map((value) => (/^ ?"|[,\r\n]/.test(value) ? quoted(value) : value)).join(",");
  return ["h,i", ...rows.map(line)].join(lineEnd) + (hasLastEnd ? lineEnd : "");
}

const AS_TEXT = { header: true, delimiter: ",", inferSchema: false, nullValues: [], skip: 0 };
const numRuns = Number(process.env.FANWISE_TEST_RUNS ?? 4);

test("random tables read alike when cut at each byte, on a guess and once settled", () =>
  fc.assert(
    fc.asyncProperty(tables, async (table) => {
      const text = printed(table);
      const source = await opened(
        "csv",
        text,
        { ...AS_TEXT, escape: table.escape, keepEmptyRows: true },
        { limits: BLIND, partitions: 3 },
      );
      for (let cut = 1; cut < Buffer.byteLength(text); cut++) {
        source.unsettle();
        const { rows, wasWrong } = await source.read({ cuts: [cut] });
        expect(rows).toEqual(table.rows);
        // Then those rows were read once it was settled.
        if (wasWrong) continue;
        await source.settle();
        expect((await source.read({ cuts: [cut] })).rows).toEqual(table.rows);
      }
    }),
    { seed: 4, numRuns },
  ));

test("DuckDB's parser and ours agree on any text", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom("a", ",", ",", '"', '"', '""', " ", "\n", "\n", "\r", "\\", "a,b\n"), {
        maxLength: 10,
      }),
      fc.constantFrom("h", "h,i"),
      fc.constantFrom("\n", "\r\n"),
      fc.constantFrom('"', "\\"),
      async (parts, header, lineEnd, escape) => {
        const text = `${header}\n${parts.join("")}`.replaceAll("\n", lineEnd);
        const outcome = (text, delimiter) =>
          readCsv(text, { ...AS_TEXT, escape, delimiter }).then(
            ({ rows }) => rows.map((row) => row.map((value) => value.replaceAll("§", ","))),
            (error) => error.message.replace(/^.*\/data/, ""),
          );
        // DuckDB is not given a file whose delimiter is not ASCII.
        expect(await outcome(text, ",")).toEqual(await outcome(text.replaceAll(",", "§"), "§"));
      },
    ),
    { seed: 4, numRuns: numRuns * 5 },
  ));

test("a cut inside ordinary text with line ends is guessed right", async () => {
  const text = `id,note\n${range(40)
    .map((id) => `${id},"one\ntwo, ""three""\nfour"\n`)
    .join("")}`;
  const { rows, wasWrong, tasks } = await readCsv(text, {}, { limits: BLIND, partitions: 13 });
  expect([rows.length, wasWrong, tasks]).toEqual([40, false, 13]);
});

test("a field that holds a whole table fools the guess, and not the answer", async () => {
  const inner = "1,x\n".repeat(30_000);
  const { rows, wasWrong } = await readCsv(
    `a,b\n1,p\n2,"${inner}"\n3,q\n`,
    {},
    { limits: BLIND, partitions: 4 },
  );
  expect([wasWrong, rows]).toEqual([
    true,
    [
      ["1", "p"],
      ["2", inner],
      ["3", "q"],
    ],
  ]);
});
