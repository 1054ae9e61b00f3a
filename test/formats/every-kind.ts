import { newKeyMap } from "../../core/keys/key-map.ts";
import { classesOf, Point, range } from "../core/support.ts";

export class Stack extends Array {
  name = "stack";
}

export const fixtureClasses = classesOf(Point, Stack);

function errorOf(kind: ErrorConstructor) {
  return Object.assign(new kind("failed", { cause: 1 }), { stack: "a stack", code: "E1" });
}

/**
 * The batches of test/fixtures/objects/version-1.fwo, one to a frame: every tag, and every kind of column, bytes,
 * text and error. Users hold files like it, so neither it nor this list may change. A new version gets its own.
 */
export function everyKind(): unknown[][] {
  const cycle: Record<string, unknown> = { name: "cycle" };
  cycle.self = [cycle];
  const bytes = () => Uint8Array.from(range(8), (i) => i + 1).buffer;
  const views = [
    ...[DataView, Uint8Array, Uint8ClampedArray, Int8Array, Uint16Array, Int16Array, Uint32Array, Int32Array],
    ...[Float32Array, Float64Array, BigUint64Array, BigInt64Array],
  ];
  const errors = [Error, TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError];
  return [
    [undefined, null, false, true, 0, 2 ** 53 - 1, -300, -0, 1.5, NaN, -Infinity, -(2n ** 70n)],
    ["", "ascii", "long ".repeat(40), "é€😀", "\ud83d", Symbol.for("shared")],
    [
      [],
      [1, ["a"]],
      { a: 1, b: { a: 2 } },
      JSON.parse('{"__proto__":1}'),
      Object.assign(Object.create(null), { a: 1 }),
    ],
    [new Map([[{ k: 1 }, "v"]]), new Set([1, "1"]), new Date(1e12), /a.b/giu, new URL("s3://bucket/key")],
    [newKeyMap([[["k", 1], "v"]])],
    [Buffer.from(bytes()), bytes(), ...views.map((View) => new (View as Uint8ArrayConstructor)(bytes()))],
    errors.map(errorOf),
    [new Point(3, 4), Stack.of(1, 2)],
    [/(?<word>b+)(x)?/.exec("abbc")],
    [cycle],
    [1, -2, 2 ** 31 - 1, -(2 ** 31)],
    [0.5, -0, NaN, 2 ** 40],
    ["a", "", "é", "😀"],
    range(4).map((i) => [`key ${i}`, i]),
    range(4).map(range),
    range(4).map((i) => ({ id: i, at: [i / 2, `${i}`] })),
  ];
}
