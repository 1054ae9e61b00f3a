import { deepStrictEqual } from "node:assert";
import { join } from "node:path";
import fc from "fast-check";
import { expect } from "vitest";
import type { Classes } from "../../core/codec/tags.ts";
import { Workspace } from "../../core/spill/workspace.ts";
import type { Batches } from "../../core/stage.ts";
import { tempFolder } from "../store/temp-folder.ts";

/** The same cases on every run. */
export const seeded = (numRuns = 100) => ({ seed: 20_240_229, numRuns });

export class Point {
  x: number;
  y: number;

  constructor(x: number, y: number) {
    this.x = x;
    this.y = y;
  }

  get length() {
    return Math.hypot(this.x, this.y);
  }
}

/** Knows these classes, by their names. */
export function classesOf(...known: { name: string; prototype: object }[]): Classes {
  return {
    idOf: (prototype) => known.find((each) => each.prototype === prototype)?.name,
    prototypeOf(id) {
      const found = known.find((each) => each.name === id);
      if (found === undefined) throw new Error(`No class has the id ${id}.`);
      return found.prototype;
    },
  };
}

export const classes = classesOf(Point);

/** Gives a maker of workspaces, which last until the end of the calling test file. */
export function workspaces() {
  const root = tempFolder();
  let made = 0;
  return (budgetBytes: number) => new Workspace(join(root, String(made++)), budgetBytes, classes);
}

export function chunked<T>(items: readonly T[], length: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / length) }, (_, i) =>
    items.slice(i * length, (i + 1) * length),
  );
}

export async function* inBatches<T>(records: readonly T[], length = 7): Batches<T> {
  yield* chunked(records, length);
}

/** Also checks that no batch is empty. */
export async function collect<T>(batches: AsyncIterable<T[]> | Iterable<T[]>): Promise<T[]> {
  const records: T[] = [];
  for await (const batch of batches) {
    if (batch.length === 0) throw new Error("A batch is empty.");
    for (const record of batch) records.push(record);
  }
  return records;
}

/** Unlike `toStrictEqual`, this tells all prototypes apart, and is not misled by a field's name. */
export function expectSame(actual: unknown, expected: unknown): void {
  deepStrictEqual(actual, expected);
}

/** Matches a `FanwiseError`. */
export function fault(code: string, message: string | RegExp = "") {
  const matcher =
    typeof message === "string" ? expect.stringContaining(message) : expect.stringMatching(message);
  return expect.objectContaining({ code, message: matcher });
}

export function flipped(bytes: Buffer, at: number, mask = 0xff): Buffer {
  const copy = Buffer.from(bytes);
  copy[at] ^= mask;
  return copy;
}

export const range = (length: number) => Array.from({ length }, (_, i) => i);

/** Lone surrogates included. */
export const anyString = fc.oneof(
  fc.string({ maxLength: 40, size: "max" }),
  fc.string({ unit: "binary" }),
  fc.string({ unit: fc.constantFrom("a", "\0", "é", "\ufeff", "\ud83d", "\ude00") }),
);

export const anyNumber = fc.oneof(
  fc.integer(),
  fc.maxSafeInteger(),
  fc.double(),
  fc.constantFrom(0, -0, NaN, Infinity, -Infinity, 2 ** 31, -(2 ** 31), 2 ** 53, -(2 ** 53)),
);

const leaves: fc.Arbitrary<unknown>[] = [
  anyString,
  anyNumber,
  fc.bigInt(),
  fc.constantFrom(undefined, null, true, false),
  fc.date({ noInvalidDate: true }),
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  fc.oneof(fc.uint8Array(), fc.int16Array(), fc.float32Array(), fc.float64Array(), fc.bigInt64Array()),
  fc.tuple(anyNumber, anyNumber).map(([x, y]) => new Point(x, y)),
];

const fieldName = fc.oneof(anyString, fc.constantFrom("__proto__", "toString", "length", "0", "a", "b"));

/** Anything that may be a record. */
export const anyRecord = fc.letrec<{ value: unknown }>((tie) => {
  const few = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 4 });
  const containers = fc.oneof(
    few(tie("value")),
    few(fc.tuple(fieldName, tie("value"))).map((entries) => Object.fromEntries(entries)),
    few(fc.tuple(tie("value"), tie("value"))).map((entries) => new Map(entries)),
    few(tie("value")).map((items) => new Set(items)),
  );
  return { value: fc.oneof({ maxDepth: 3 }, fc.oneof(...leaves), containers) };
}).value;

/** Batches whose records share a shape, as columns need, and mixed ones. */
export const anyBatch: fc.Arbitrary<unknown[]> = fc.oneof(
  ...[
    ...leaves,
    fc.integer(),
    anyRecord,
    fc.tuple(anyString, anyNumber),
    fc.tuple(fc.integer(), anyRecord, fc.array(anyString)),
    fc.array(fc.array(fc.array(fc.array(fc.array(fc.nat(), { maxLength: 2 }), { maxLength: 2 }))), {
      maxLength: 2,
    }),
    fc.record({ id: fc.nat(), tags: fc.array(anyString), extra: anyRecord }, { noNullPrototype: true }),
    fc.record({ a: fc.nat(), b: anyString }, { requiredKeys: ["a"] }),
  ].map((record) => fc.array(record, { maxLength: 12 })),
);
