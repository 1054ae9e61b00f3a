import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeFrame, encodeFrame } from "../../core/blocks/frames.ts";
import { copier, decodeBatch, encodeBatch } from "../../core/codec/batch.ts";
import { ByteWriter } from "../../core/codec/bytes.ts";
import { nextBatchLength, sizeOf } from "../../core/codec/size.ts";
import { newKeyMap } from "../../core/keys/key-map.ts";
import { BATCH_RECORDS_MAX, MIB, RECORD_DEPTH_MAX } from "../../core/limits.ts";
import { everyKind, fixtureClasses } from "../formats/every-kind.ts";
import { anyBatch, classes, classesOf, expectSame, fault, flipped, Point, range, seeded } from "./support.ts";

function encode(records: readonly unknown[], known = classes): Buffer {
  const out = new ByteWriter(1);
  encodeBatch(records, out, known);
  return out.view();
}

const travel = <T>(records: readonly T[], known = classes) =>
  decodeBatch(encode(records, known), known) as T[];

/** One record is written value by value, and several of one shape as columns. */
function expectUnchanged(record: unknown, known = classes) {
  for (const records of [[record], Array(5).fill(record)]) expectSame(travel(records, known), records);
}

const nested = (depth: number) => range(depth).reduce<unknown>((inner) => [inner], "core");

describe("round trips", () => {
  test("any batch comes back the same", () => {
    fc.assert(
      fc.property(anyBatch, (records) => expectSame(travel(records), records)),
      seeded(1500),
    );
  });

  test("every kind of value comes back the same", () => {
    for (const batch of everyKind()) expectSame(travel(batch, fixtureClasses), batch);
  });

  test.each([
    ["-0 among integers", [1, 2, 3, -0]],
    ["halves of a pair in neighbouring strings", ["a\ud83d", "\ude00b", "", "c"]],
    ["a byte order mark first", ["\ufeffé", "b", "c", "d"]],
    ["one odd record last", [[1], [2], [3], { 0: 4, length: 1 }]],
    ["a class among plain objects", [{ x: 1, y: 2 }, { x: 1, y: 2 }, { x: 1, y: 2 }, new Point(1, 2)]],
    ["a missing field beside an undefined one", [{ a: undefined }, { a: 1 }, { a: 2 }, {}]],
    [
      "empty arrays and objects",
      [
        [[], {}],
        [[], {}],
        [[], {}],
        [[], {}],
      ],
    ],
  ])("%s", (_, records) => {
    expectSame(travel<unknown>(records), records);
  });

  test("each record keeps the order of its fields", () => {
    const records = [
      { a: 1, b: 2 },
      { a: 1, b: 2 },
      { a: 1, b: 2 },
      { b: 2, a: 1 },
    ];
    expect(JSON.stringify(travel(records))).toBe(JSON.stringify(records));
  });

  test.each(["__proto__", "constructor", '"}; throw 1; ({"', "\u2028", "\ud83d", ""])(
    "a field may be named %j",
    (name) => {
      expectUnchanged(Object.fromEntries([[name, { polluted: true }]]));
    },
  );

  test("a view takes only its own bytes along", () => {
    const view = new Float64Array(Float64Array.from(range(1000)).buffer, 80, 2);
    const [copy] = travel([view]);
    expect([[...copy], copy.buffer.byteLength]).toEqual([[10, 11], 16]);
  });

  test("an invalid date stays one", () => {
    expect(travel([new Date(NaN)])[0].getTime()).toBeNaN();
  });

  test("a map that compares keys by value still does", () => {
    expect(travel([newKeyMap([[["a", 1], "found"]])])[0].get(["a", 1])).toBe("found");
  });

  test("values of another realm arrive as our own", () => {
    const source = "[{ a: [1] }, new Map([[1, 2]]), new Date(5), Uint8Array.of(1)]";
    expectSame(travel(runInNewContext(source)), [
      { a: [1] },
      new Map([[1, 2]]),
      new Date(5),
      Uint8Array.of(1),
    ]);
  });

  test("an AggregateError keeps its errors", () => {
    const [copy] = travel([new AggregateError([new RangeError("first")], "all failed")]);
    expect([copy.name, copy.message, String(copy.errors)]).toEqual([
      "AggregateError",
      "all failed",
      "RangeError: first",
    ]);
  });

  test("a match keeps its groups and its place", () => {
    expectUnchanged(/(?<word>b+)(x)?/.exec("abbc"));
  });
});

describe("classes", () => {
  class Tally extends Map<string, number> {
    label = "tally";
  }
  class Refusal extends Error {
    status = 403;
  }
  class Guarded {
    set value(_: unknown) {
      throw new Error("A setter ran.");
    }
  }
  const known = classesOf(Point, Tally, Refusal, Guarded);

  test("an instance keeps its methods", () => {
    expect(travel([new Point(3, 4)])[0].length).toBe(5);
  });

  test("a subclass of a built-in keeps its content and its fields", () => {
    expectUnchanged(new Tally([["a", 1]]), known);
    expectUnchanged(new Refusal("no", { cause: new Point(1, 2) }), known);
  });

  test("no setter runs", () => {
    expectUnchanged(Object.defineProperty(new Guarded(), "value", { value: 1, enumerable: true }), known);
  });
});

describe("cycles", () => {
  test("any graph keeps its shape", () => {
    type Vertex = { edges: Vertex[]; via: Map<string, Vertex>; at: Point; when: Date };
    fc.assert(
      fc.property(fc.array(fc.array(fc.nat(), { maxLength: 3 }), { minLength: 1, maxLength: 6 }), (links) => {
        const all = links.map((_, i): Vertex => ({
          edges: [],
          via: new Map(),
          at: new Point(i, 0),
          when: new Date(i),
        }));
        for (const [i, vertex] of all.entries()) {
          vertex.edges = links[i].map((to) => all[to % all.length]);
          vertex.via.set("self", vertex);
        }
        for (const copy of travel(Array<Vertex[]>(4).fill(all))) {
          expect(copy.map(({ edges }) => edges.map((to) => copy.indexOf(to)))).toEqual(
            links.map((targets) => targets.map((to) => to % all.length)),
          );
          expect(copy.every((vertex, i) => vertex.via.get("self") === vertex && vertex.at.x === i)).toBe(
            true,
          );
        }
      }),
      seeded(),
    );
  });

  test("a record that holds itself many times is not unrolled", () => {
    const record: unknown[] = [];
    for (let i = 0; i < 200; i++) record.push(record);
    const copies = travel([record, record, record, record]);
    expect(copies.map((copy) => copy.filter((item) => item === copy).length)).toEqual([200, 200, 200, 200]);
  });

  test("nesting is kept up to the limit, and refused past it", () => {
    expect(JSON.stringify(travel([nested(RECORD_DEPTH_MAX)]))).toBe(
      JSON.stringify([nested(RECORD_DEPTH_MAX)]),
    );
    expect(() => encode([nested(RECORD_DEPTH_MAX + 1)])).toThrow(
      fault("BAD_RECORD", "nested more than 1000"),
    );
  });
});

test.each([
  [{ rows: [1, { run: () => 1 }] }, "holds a function at record.rows[1].run"],
  [Promise.resolve(), /is a promise.*mapAsync/],
  [[Symbol("local")], "a symbol not made by Symbol.for at record[0]"],
  [new Map([[1, new WeakMap()]]), "an instance of WeakMap at record.values()"],
  [[1][Symbol.iterator](), "is an iterator"],
  [new (class Foreign extends Map {})(), "an instance of Foreign"],
])("what cannot travel is named, with its path (%#)", (record, message) => {
  for (const records of [[record], Array(5).fill(record)]) {
    expect(() => encode(records)).toThrow(fault("BAD_RECORD", message));
  }
});

test("copies of a zero share nothing", () => {
  const zero = { seen: new Set([1]) };
  const copy = copier(zero, classes);
  zero.seen.add(2);
  copy().seen.add(3);
  expect(copy()).toEqual({ seen: new Set([1]) });
});

describe("damage", () => {
  const batches = everyKind().map((batch) => Buffer.from(encode(batch, fixtureClasses)));
  const anyClass = { ...classes, prototypeOf: () => Point.prototype };

  function outcomeOf(decode: () => unknown) {
    try {
      decode();
      return "decoded";
    } catch (error) {
      return (error as { code?: string }).code ?? String(error);
    }
  }

  test("a batch that is cut, or runs on, is CORRUPT_DATA", () => {
    const bad = batches.flatMap((bytes) => [
      ...range(bytes.length).map((length) => bytes.subarray(0, length)),
      Buffer.concat([bytes, Buffer.of(0)]),
    ]);
    expect(new Set(bad.map((bytes) => outcomeOf(() => decodeBatch(bytes, anyClass))))).toEqual(
      new Set(["CORRUPT_DATA"]),
    );
  });

  test("with no checksum, a changed byte gives other records or CORRUPT_DATA, and no other error", () => {
    const outcomes = new Set<string>();
    for (const bytes of batches) {
      for (const at of range(bytes.length)) {
        for (const mask of [1, 2, 3, 4, 8, 16, 32, 64, 128, 255]) {
          outcomes.add(outcomeOf(() => decodeBatch(flipped(bytes, at, mask), anyClass)));
        }
      }
    }
    expect(outcomes).toEqual(new Set(["decoded", "CORRUPT_DATA"]));
  });

  test("in a frame, any changed byte of the batch is CORRUPT_DATA", () => {
    fc.assert(
      fc.property(anyBatch, fc.nat(), fc.integer({ min: 1, max: 255 }), (records, at, mask) => {
        const frame = encodeFrame(records, classes);
        const damaged = flipped(frame, 4 + (at % (frame.length - 4)), mask);
        expect(() => decodeFrame(damaged, classes)).toThrow(fault("CORRUPT_DATA"));
      }),
      seeded(),
    );
  });
});

describe("sizes", () => {
  test.each([
    ["a string", "x".repeat(MIB)],
    ["bytes in an object", { bytes: new Uint8Array(MIB) }],
    ["an array", Array(1024).fill("x".repeat(1024))],
    ["a map", new Map(range(1024).map((i) => [i, "x".repeat(1024)]))],
  ])("a mebibyte as %s is estimated at about that", (_, value) => {
    expect(sizeOf(value)).toBeGreaterThanOrEqual(MIB);
    expect(sizeOf(value)).toBeLessThan(1.5 * MIB);
  });

  test("a cycle has a size", () => {
    const cycle: Record<string, unknown> = {};
    cycle.left = cycle.right = cycle;
    expect(sizeOf(cycle)).toBeLessThan(MIB);
  });

  test("batches grow by steps to the most, and shrink at once for large records", () => {
    const batches = [[1], range(BATCH_RECORDS_MAX / 2), Array(100).fill("x".repeat(MIB))];
    expect(batches.map(nextBatchLength)).toEqual([4, BATCH_RECORDS_MAX, 1]);
  });
});
