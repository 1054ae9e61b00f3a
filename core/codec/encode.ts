import { types } from "node:util";
import { isKeyMap } from "../keys/key-map.ts";
import { MAP_SIZE_MAX, RECORD_DEPTH_MAX } from "../limits.ts";
import { type ByteWriter, Overflow } from "./bytes.ts";
import { BYTE_KINDS, type Classes, ERROR_KINDS, Tag, Untravellable } from "./tags.ts";
import { classNameOf, isMatch, isPlainPrototype, isSequence, SEQUENCE } from "./tags.ts";

/** Deeper than this, a value is more likely a cycle than a tree. */
const TREE_DEPTH_MAX = 64;

/** Thrown when encoding without `seen` goes too deep: start again with it. */
export class MaybeCyclic extends Error {}

export interface EncodeOptions {
  readonly classes: Classes;
  /** Filled with the objects met, so that cycles and shared parts survive. It costs a look-up for each. */
  readonly seen?: Map<object, number>;
  /** Gives a number to stand for something that travels another way, such as a function. */
  readonly link?: (value: object | symbol) => number | undefined;
}

/** Writes any record, exactly: `-0`, `undefined`, lone surrogates and classes included. */
export class ValueEncoder {
  private readonly out: ByteWriter;
  private readonly options: EncodeOptions;
  private readonly names = new Map<string, number>();

  constructor(out: ByteWriter, options: EncodeOptions) {
    this.out = out;
    this.options = options;
  }

  write(value: unknown, depth = 0): void {
    const { out } = this;
    switch (typeof value) {
      case "string":
        out.byte(Tag.String);
        return out.text(value);
      case "number":
        if (!Number.isSafeInteger(value) || Object.is(value, -0)) {
          out.byte(Tag.Float);
          return out.float(value);
        }
        out.byte(value < 0 ? Tag.Negative : Tag.Natural);
        return out.varint(Math.abs(value));
      case "boolean":
        return out.byte(value ? Tag.True : Tag.False);
      case "undefined":
        return out.byte(Tag.Undefined);
      case "bigint":
        out.byte(Tag.BigInt);
        return out.text(value.toString());
      case "symbol":
        return this.symbol(value);
      case "function":
        if (this.linked(value)) return;
        throw new Untravellable("a function", value);
      case "object":
        return value === null ? out.byte(Tag.Null) : this.object(value, depth + 1);
    }
  }

  private linked(value: object | symbol): boolean {
    const link = this.options.link?.(value);
    if (link === undefined) return false;
    this.out.byte(Tag.Link);
    this.out.varint(link);
    return true;
  }

  private symbol(value: symbol): void {
    const key = Symbol.keyFor(value);
    if (key !== undefined) {
      this.out.byte(Tag.Symbol);
      this.out.text(key);
    } else if (!this.linked(value)) throw new Untravellable("a symbol not made by Symbol.for", value);
  }

  private object(value: object, depth: number): void {
    const { out } = this;
    const { seen } = this.options;
    if (seen !== undefined) {
      const earlier = seen.get(value);
      if (earlier !== undefined) {
        out.byte(Tag.Seen);
        return out.varint(earlier);
      }
      if (this.linked(value)) return;
      if (seen.size === MAP_SIZE_MAX) throw new Overflow();
      seen.set(value, seen.size);
      if (depth > RECORD_DEPTH_MAX) {
        throw new Untravellable(`values nested more than ${RECORD_DEPTH_MAX} deep`, undefined);
      }
    } else if (depth > TREE_DEPTH_MAX) throw new MaybeCyclic();

    const prototype = Object.getPrototypeOf(value) as object | null;
    if (prototype === Array.prototype) {
      if (!isMatch(value as unknown[])) return this.array(value as unknown[], depth);
      this.array(value as unknown[], depth, Tag.Match);
      return this.fields(value, Object.keys(value).filter(isNotIndex), depth);
    }
    if (prototype === null || isPlainPrototype(prototype)) {
      out.byte(prototype === null ? Tag.BareObject : Tag.Object);
      return this.fields(value, Object.keys(value), depth);
    }
    if (isSequence(value)) return this.array(value[SEQUENCE](), depth);
    const id = this.options.classes.idOf(prototype);
    if (id !== undefined) return this.instance(value, id, depth);
    // A library's subclass of Map would lose its behaviour. Its errors are worth keeping without it.
    const standard = Object.hasOwn(globalThis, classNameOf(value)) || types.isNativeError(value);
    if (!standard || !this.builtIn(value, depth)) throw new Untravellable(describe(value), value);
  }

  private instance(value: object, id: string, depth: number): void {
    this.out.byte(Tag.Instance);
    this.name(id);
    let keys = Object.keys(value);
    if (!this.builtIn(value, depth)) this.out.byte(Tag.Undefined);
    else if (Array.isArray(value) || ArrayBuffer.isView(value)) keys = keys.filter(isNotIndex);
    this.fields(value, keys, depth);
  }

  /** Writes what the language itself keeps in the value, if anything. */
  private builtIn(value: object, depth: number): boolean {
    const { out } = this;
    if (Array.isArray(value)) this.array(value, depth);
    else if (types.isDate(value)) {
      out.byte(Tag.Date);
      out.float(value.getTime());
    } else if (ArrayBuffer.isView(value) || types.isArrayBuffer(value)) this.bytes(value);
    else if (types.isMap(value)) {
      out.byte(isKeyMap(value) ? Tag.KeyMap : Tag.Map);
      out.varint(value.size);
      for (const [key, item] of value) {
        this.child(key, depth, "keys()");
        this.child(item, depth, "values()");
      }
    } else if (types.isSet(value)) {
      out.byte(Tag.Set);
      out.varint(value.size);
      for (const item of value) this.child(item, depth, "values()");
    } else if (types.isRegExp(value)) {
      out.byte(Tag.RegExp);
      out.text(value.source);
      out.text(value.flags);
    } else if (value instanceof URL) {
      out.byte(Tag.Url);
      out.text(value.href);
    } else if (types.isNativeError(value)) this.error(value, depth);
    else return false;
    return true;
  }

  private array(items: readonly unknown[], depth: number, tag = Tag.Array): void {
    this.out.byte(tag);
    this.out.varint(items.length);
    for (let i = 0; i < items.length; i++) this.child(items[i], depth, i);
  }

  private bytes(value: ArrayBufferView | ArrayBuffer): void {
    const kind = Buffer.isBuffer(value) ? "Buffer" : Object.prototype.toString.call(value).slice(8, -1);
    const index = BYTE_KINDS.findIndex((known) => known === kind);
    if (index < 0) throw new Untravellable(`a ${kind}`, value);
    this.out.byte(Tag.Bytes);
    this.out.byte(index);
    this.out.varint(value.byteLength);
    this.out.raw(ArrayBuffer.isView(value) ? value : new Uint8Array(value));
  }

  private error(value: Error, depth: number): void {
    const kind = Math.max(
      0,
      ERROR_KINDS.findLastIndex((known) => value instanceof known),
    );
    this.out.byte(Tag.Error);
    this.out.byte(kind);
    const hidden = ["message", "stack", "cause", "errors"].filter((key) => Object.hasOwn(value, key));
    this.fields(value, value.name === ERROR_KINDS[kind].name ? hidden : ["name", ...hidden], depth);
    this.fields(value, Object.keys(value), depth);
  }

  private fields(value: object, keys: readonly string[], depth: number): void {
    const record = value as Record<PropertyKey, unknown>;
    // Only a captured object can use a symbol as a key, as in `[Symbol.iterator]`: the value is a function.
    const symbols = this.options.link
      ? Object.getOwnPropertySymbols(value).filter(isEnumerableIn(value))
      : [];
    this.out.varint(keys.length * 2 + Math.sign(symbols.length));
    for (const key of keys) {
      this.name(key);
      this.child(record[key], depth, key);
    }
    if (symbols.length === 0) return;
    this.out.varint(symbols.length);
    for (const symbol of symbols) {
      this.write(symbol, depth);
      this.child(record[symbol], depth, String(symbol));
    }
  }

  /** A name is spelt out once, and numbered from then on. */
  private name(name: string): void {
    const known = this.names.get(name);
    this.out.varint(known ?? 0);
    if (known !== undefined) return;
    this.names.set(name, this.names.size + 1);
    this.out.text(name);
  }

  private child(value: unknown, depth: number, step: string | number): void {
    try {
      this.write(value, depth);
    } catch (error) {
      if (error instanceof Untravellable && depth < 8) {
        error.path = (typeof step === "number" ? `[${step}]` : `.${step}`) + error.path;
      }
      throw error;
    }
  }
}

function isNotIndex(key: string): boolean {
  return !/^\d+$/.test(key);
}

function isEnumerableIn(value: object): (key: symbol) => boolean {
  return (key) => Object.prototype.propertyIsEnumerable.call(value, key);
}

function describe(value: object): string {
  if (types.isPromise(value)) return "a promise";
  if (Symbol.iterator in value && "next" in value) return "an iterator";
  return `an instance of ${classNameOf(value) || "a class with no name"}`;
}
