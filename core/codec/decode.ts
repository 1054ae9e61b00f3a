import { newKeyMap } from "../keys/key-map.ts";
import { RECORD_DEPTH_MAX } from "../limits.ts";
import { type ByteReader, malformed } from "./bytes.ts";
import { BYTE_KINDS, type Classes, ERROR_KINDS, Tag } from "./tags.ts";

export interface DecodeOptions {
  readonly classes: Classes;
  /** Needed if the encoder had `seen`. Filled with the objects made, in the same order. */
  readonly seen?: object[];
  readonly link?: (link: number) => unknown;
}

type Fields = Record<PropertyKey, unknown>;

/** Reads what a `ValueEncoder` wrote. */
export class ValueDecoder {
  private readonly input: ByteReader;
  private readonly options: DecodeOptions;
  private readonly names: string[] = [];

  constructor(input: ByteReader, options: DecodeOptions) {
    this.input = input;
    this.options = options;
  }

  read(depth = 0): unknown {
    const { input } = this;
    const tag: Tag = input.byte();
    switch (tag) {
      case Tag.String:
        return input.text();
      case Tag.Natural:
        return input.varint();
      case Tag.Negative:
        return -input.varint();
      case Tag.Float:
        return input.float();
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.BigInt:
        return built("a bigint", BigInt, input.text());
      case Tag.Symbol:
        return Symbol.for(input.text());
      case Tag.Seen:
        return this.options.seen?.[input.varint()] ?? fail("it refers to a value that it does not hold");
      case Tag.Link:
        return this.options.link ? this.options.link(input.varint()) : fail("a record refers to code");
      default:
        return depth > 2 * RECORD_DEPTH_MAX ? fail("it is nested too deep") : this.object(tag, depth + 1);
    }
  }

  private object(tag: Tag, depth: number): object {
    const { input } = this;
    switch (tag) {
      case Tag.Array:
      case Tag.Match: {
        const items = this.made<unknown[]>([]);
        for (let left = input.count(); left > 0; left--) items.push(this.read(depth));
        return tag === Tag.Match ? this.fields(items, depth) : items;
      }
      case Tag.Object:
        return this.fields(this.made({}), depth);
      case Tag.BareObject:
        return this.fields(this.made(Object.create(null) as object), depth);
      case Tag.Map:
      case Tag.KeyMap: {
        const map = this.made(tag === Tag.Map ? new Map<unknown, unknown>() : newKeyMap());
        const set = map.set.bind(map);
        for (let left = input.count(); left > 0; left--)
          built("a key", set, this.read(depth), this.read(depth));
        return map;
      }
      case Tag.Set: {
        const set = this.made(new Set());
        for (let left = input.count(); left > 0; left--) set.add(this.read(depth));
        return set;
      }
      case Tag.Date:
        return this.made(new Date(input.float()));
      case Tag.RegExp:
        return this.made(built("a RegExp", RegExp, input.text(), input.text()));
      case Tag.Url:
        return this.made(built("a URL", (href) => new URL(href), input.text()));
      case Tag.Bytes:
        return this.made(this.bytes());
      case Tag.Error: {
        const error = this.made(new (ERROR_KINDS[input.byte()] ?? fail("an error has no known kind"))());
        // This stack is the decoder's own, and V8 would format it before letting it be replaced.
        delete error.stack;
        return this.fields(this.fields(error, depth, false), depth);
      }
      case Tag.Instance: {
        const prototype = this.options.classes.prototypeOf(this.name());
        const base: Tag = input.byte();
        if (base === Tag.Instance) fail("an instance extends another");
        const instance: object =
          base === Tag.Undefined
            ? this.made(Object.create(prototype))
            : Object.setPrototypeOf(this.object(base, depth + 1), prototype);
        return this.fields(instance, depth);
      }
      default:
        return fail(`no value has the tag ${tag}`);
    }
  }

  private made<T extends object>(value: T): T {
    this.options.seen?.push(value);
    return value;
  }

  private bytes(): object {
    const kind = BYTE_KINDS[this.input.byte()] ?? fail("bytes have no known kind");
    const memory = this.input.raw(this.input.varint());
    if (kind === "ArrayBuffer") return memory;
    if (kind === "Buffer") return Buffer.from(memory);
    return built(`a ${kind}`, () => new (globalThis[kind] as Uint8ArrayConstructor)(memory));
  }

  private fields(target: object, depth: number, enumerable = true): object {
    const header = this.input.varint();
    const isArray = Array.isArray(target);
    for (let left = Math.floor(header / 2); left > 0; left--) {
      const name = this.name();
      if (isArray && /^\d+$/.test(name)) fail("an array has an item among its fields");
      setField(target, name, this.read(depth), enumerable);
    }
    for (let left = header % 2 && this.input.count(); left > 0; left--) {
      const key = this.read(depth);
      if (typeof key !== "symbol") fail("a key is not valid");
      setField(target, key, this.read(depth), enumerable);
    }
    return target;
  }

  private name(): string {
    const known = this.input.varint();
    if (known > 0) return this.names[known - 1] ?? fail("it refers to a name that it does not hold");
    const name = this.input.text();
    this.names.push(name);
    return name;
  }
}

/** Plain assignment would run an inherited setter, such as that of `__proto__`. */
function setField(target: object, key: PropertyKey, value: unknown, enumerable = true): void {
  if (enumerable && !(key in target)) (target as Fields)[key] = value;
  else if (!Reflect.defineProperty(target, key, { value, enumerable, writable: true, configurable: true }))
    fail("a value has a field that it cannot have");
}

/** For a step that throws only if what was read is damaged, and with an error that would not say so. */
function built<Parts extends unknown[], T>(what: string, make: (...parts: Parts) => T, ...parts: Parts): T {
  try {
    return make(...parts);
  } catch {
    return fail(`${what} is not valid`);
  }
}

function fail(reason: string): never {
  throw malformed(reason);
}
