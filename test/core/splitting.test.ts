import fc from "fast-check";
import { expect, test } from "vitest";
import { splitLines, utf8Lines } from "../../core/formats/split-lines.ts";
import { quickSplit } from "../../functions/task/quick-split.ts";
import { seeded } from "./support.ts";

const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units) });

test("the workers' split gives what the built-in does", () => {
  const text = textOf("a", ",", " ", "’", "😀", "\ud83d");
  const separator = fc.oneof(text, fc.constantFrom(",", "\ud83d", /[, ]/, undefined, null, 1));
  const self = fc.oneof(text, text.map(Object), fc.integer());
  fc.assert(
    fc.property(self, separator, fc.constantFrom(undefined, undefined, 0, 2, -1), (...[self, ...args]) => {
      expect(quickSplit.apply(self, args)).toStrictEqual(String.prototype.split.apply(self, args));
    }),
    { ...seeded(), numRuns: 2000 },
  );
});

test.for([4095, 4096, 4097])("it cuts a text of %i separators", (length) => {
  expect(quickSplit.call(",".repeat(length), ",")).toEqual(Array(length + 1).fill(""));
});

test("it looks like the built-in, and refuses what that does", () => {
  expect([quickSplit.name, quickSplit.length]).toEqual(["split", 2]);
  expect(() => quickSplit.call(undefined, ",")).toThrow("called on null or undefined");
});

test("lines end at LF, CRLF or CR, and keep every character", () => {
  fc.assert(
    fc.property(textOf("a", "\n", "\r", "é", "’", "😀", "\ufeff", "\ufffd", "\0"), (text) => {
      const lines = text.split(/\r\n?|\n/);
      if (lines.at(-1) === "") lines.pop();
      expect([splitLines(text), utf8Lines(Buffer.from(text))]).toEqual([lines, lines]);
    }),
    { ...seeded(), numRuns: 1000 },
  );
});
