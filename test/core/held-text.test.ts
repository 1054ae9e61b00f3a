import fc from "fast-check";
import { expect, test } from "vitest";
import { compareKeys } from "../../core/keys/compare.ts";
import { KeyTable } from "../../core/keys/key-table.ts";
import { Column } from "../../core/spill/column.ts";

/** Few letters, so that strings often differ in one unit only, or in length alone. */
const text = fc.string({
  unit: fc.constantFrom("\0", "a", "\xff", "\u0100", "\ud800"),
  maxLength: 13,
  size: "max",
});
const latin1 = fc.string({ unit: fc.constantFrom("\0", "\x01", "\xff"), minLength: 9, maxLength: 13 });

test("a key table numbers strings as a Map does, one at a time or in batches", () => {
  const batch = fc.oneof(
    ...[text, latin1, fc.oneof(text, fc.nat(3))].map((key) => fc.array(key, { maxLength: 300, size: "max" })),
  );
  fc.assert(
    fc.property(fc.array(batch, { maxLength: 8 }), (batches) => {
      const [table, numbers] = [new KeyTable(), new Map()];
      const numberOf = (key) => numbers.get(key) ?? numbers.set(key, numbers.size).size - 1;
      for (const keys of batches) expect([...table.addAll(keys)]).toEqual(keys.map(numberOf));
      expect(table.keys).toEqual([...numbers.keys()]);
      expect(table.keys.map((key) => table.find(key))).toEqual([...numbers.values()]);
    }),
    { seed: 1, numRuns: 100 },
  );
});

test.for([
  ["strings that fill several pages", []],
  ["the same, until a number comes", [7, "last"]],
])("a column gives back, in a stable order, %s", ([, tail]) => {
  const short = fc.sample(text, { seed: 2, numRuns: 3000 });
  const values = [
    ...short.map((start, at) => (at % 5 === 0 ? start.padEnd(at % 1000 === 0 ? 300_000 : 900, "é") : start)),
    ...tail,
  ];
  const column = new Column();
  for (let at = 0; at < values.length; at += 700) column.add(values.slice(at, at + 700));
  expect(column.heldBytes).toBeGreaterThan(values.join("").length / 2);

  for (const sign of [1, -1]) {
    const order = column.order(sign < 0);
    expect([...order]).toEqual([...values.keys()].sort((a, b) => sign * compareKeys(values[a], values[b])));
    expect(column.pick(order)).toEqual([...order].map((position) => values[position]));
  }
});
