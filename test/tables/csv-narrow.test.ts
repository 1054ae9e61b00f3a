import fc from "fast-check";
import { expect, test } from "vitest";
import { Narrower } from "../../core/tables/read/csv/narrow.ts";
import { failureOf, open } from "../api/support.ts";
import { written } from "./text-sources.ts";

const WIDTH = 30;
const plain = fc.string({ unit: fc.constantFrom("a", "-", " ", "é", "¬"), maxLength: 6 });
const quoted = fc
  .string({ unit: fc.constantFrom("a", ",", '""', "\n", "\r"), maxLength: 4 })
  .map((text) => `"${text}"`);
const row = (length) =>
  fc.oneof(
    ...[plain, fc.oneof(plain, quoted)].map((field) =>
      fc.array(field, { minLength: length, maxLength: length }),
    ),
  );
const wantedFields = fc
  .uniqueArray(fc.nat(WIDTH - 1), { minLength: 1, maxLength: 3 })
  .map((all) => all.sort((a, b) => a - b));

function narrowed(text, wanted, lineEnd, chunkBytes) {
  const narrower = new Narrower({
    delimiter: 0x2c,
    quote: 0x22,
    hasCr: lineEnd !== "\n",
    width: WIDTH,
    wanted,
  });
  const [bytes, out] = [Buffer.from(text), []];
  for (let at = 0; at < bytes.length; at += chunkBytes) {
    if (out[out.push(narrower.push(bytes.subarray(at, at + chunkBytes))) - 1] === undefined) return undefined;
  }
  return narrower.rest.length > 0 ? undefined : String(Buffer.concat(out));
}

const forms = [wantedFields, fc.constantFrom("\n", "\r\n"), fc.integer({ min: 1, max: 200 })];

test("the wanted fields are kept as they were written, wherever the chunks end", () => {
  const property = fc.property(
    fc.array(fc.option(row(WIDTH))),
    ...forms,
    (rows, wanted, lineEnd, chunkBytes) => {
      const text = rows.map((fields) => (fields ?? []).join() + lineEnd).join("");
      const kept = rows.flatMap((fields) => (fields ? `,${wanted.map((at) => fields[at])}\n` : []));
      expect(narrowed(text, wanted, lineEnd, chunkBytes)).toBe(kept.join(""));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("a row with a field too many or too few, or a stray quote or line end, is left to the full parser", () => {
  const stray = fc
    .tuple(row(WIDTH), fc.nat(WIDTH - 1), fc.constantFrom('a"b', ' "a"', '"a"b', "a\rb"))
    .map(([fields, at, odd]) => fields.with(at, odd));
  const odd = fc.oneof(stray, ...[2, WIDTH - 1, WIDTH + 1, WIDTH + 7].map(row));
  const property = fc.property(row(WIDTH), odd, ...forms, (good, bad, wanted, lineEnd, chunkBytes) => {
    const text = [good, bad, good].map((fields) => fields.join() + lineEnd).join("");
    expect(narrowed(text, wanted, lineEnd, chunkBytes)).toBeUndefined();
  });
  fc.assert(property, { seed: 2, numRuns: 1000 });
});

test.for(["\n", "\r\n"])(
  "one column of a wide file reads as it does beside all the others (%j)",
  async (lineEnd) => {
    const fw = await open({ partitions: 3 });
    const values = [
      "x",
      "",
      '""',
      '"a\nb"',
      '"a\r\nb"',
      '"say ""hi"", twice"',
      "\ufeffmark",
      " pad ",
      "NULL",
    ];
    const lines = ["a,b,c,d,e,f", ...values.map((value, at) => `${value},${at},"c,",d,${at},${value}`)];
    const frame = fw.read.csv(written(lines.join(lineEnd))[0]);
    const all = await frame.collect();
    expect(all).toHaveLength(values.length);
    for (const name of "abf")
      expect(await frame.select(name).collect()).toEqual(all.map((each) => ({ [name]: each[name] })));
    expect(await frame.count()).toBe(values.length);
  },
);

test("a late row that is short is an error, though the field that it lacks is not read", async () => {
  const fw = await open({ partitions: 2 });
  const [path] = written(`a,b,c,d\n${`1,2,3,${"p".repeat(100)}\n`.repeat(45_000)}1,2,3\n`);
  expect((await failureOf(() => fw.read.csv(path).select("a").distinct().collect())).message).toContain(
    "line 45002",
  );
});
