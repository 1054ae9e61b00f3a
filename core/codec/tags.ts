/** The first byte of each encoded value. Object files store these, so a number never changes its meaning. */
export const enum Tag {
  Undefined,
  Null,
  False,
  True,
  Natural,
  Negative,
  Float,
  BigInt,
  String,
  Symbol,
  Array,
  Object,
  BareObject,
  Map,
  KeyMap,
  Set,
  Date,
  RegExp,
  Url,
  Error,
  Bytes,
  /** A class's id, then the value that the class extends, then its fields. */
  Instance,
  /** An object met before, by its number in the order of meeting. */
  Seen,
  /** Something that `Links` stands in for. */
  Link,
  /** An array's items, then its fields. */
  Match,
}

/** Kinds of `Tag.Bytes`, by position. Add only at the end. */
export const BYTE_KINDS = [
  "Buffer",
  "ArrayBuffer",
  "DataView",
  "Uint8Array",
  "Uint8ClampedArray",
  "Int8Array",
  "Uint16Array",
  "Int16Array",
  "Uint32Array",
  "Int32Array",
  "Float32Array",
  "Float64Array",
  "BigUint64Array",
  "BigInt64Array",
] as const;

/** Kinds of `Tag.Error`, by position. Add only at the end. */
export const ERROR_KINDS = [Error, TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError];

/** The job's own classes, by ids that the driver and every task agree on. */
export interface Classes {
  /** `undefined` for a class that is not the job's. May throw `Untravellable` to give a better reason. */
  idOf(prototype: object): string | undefined;
  prototypeOf(id: string): object;
}

/** A value that cannot be encoded. Whoever catches it knows whose value it was, and says so. */
export class Untravellable extends Error {
  /** From the outermost value to the culprit, as in `.rows[3].callback`. */
  path = "";
  readonly culprit: unknown;

  /** @param what A noun phrase, as in "a promise". */
  constructor(what: string, culprit: unknown) {
    super(what);
    this.culprit = culprit;
  }
}

export function isPlainPrototype(prototype: object | null): boolean {
  // The second test admits plain objects of another realm, such as Jest's.
  return (
    prototype === Object.prototype ||
    (prototype !== null &&
      Object.getPrototypeOf(prototype) === null &&
      Object.hasOwn(prototype, "isPrototypeOf"))
  );
}

/**
 * What `RegExp.exec` returns: an array with `index`, `input` and `groups`. Other arrays travel without their
 * fields, since looking for any would cost more than encoding the items.
 */
export function isMatch(array: readonly unknown[]): boolean {
  return (array as Partial<RegExpExecArray>).index !== undefined;
}

export function classNameOf(value: object): string {
  const prototype = Object.getPrototypeOf(value) as { constructor?: { name?: string } } | null;
  return prototype === null || isPlainPrototype(prototype) ? "" : (prototype.constructor?.name ?? "");
}

/** Marks an iterable that stands for an array too large for memory. It travels, and compares, as the array that this method gives. */
export const SEQUENCE = Symbol("sequence");

export function isSequence(value: object): value is Iterable<unknown> & { [SEQUENCE](): unknown[] } {
  return SEQUENCE in value;
}
