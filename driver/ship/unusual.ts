/** Recognises captured objects that the record codec, which copies only visible fields, would get wrong. */
import { types } from "node:util";
import type { ObjectCell, Property } from "../../core/code/closure.ts";
import { classNameOf, isMatch, isPlainPrototype } from "../../core/codec/tags.ts";
import { isKeyMap } from "../../core/keys/key-map.ts";
import { countNamedProperties } from "./inspector.ts";

/** Listing the keys of a longer array takes more time than asking the inspector. */
const SHORT_ARRAY_LENGTH_MAX = 2000;

/** Set if the object has accessors, hidden properties, holes, or fields beside its items. */
export function unusualBase(value: object): ObjectCell["base"] | undefined {
  if (Array.isArray(value)) return isMatch(value) || isSimpleArray(value) ? undefined : "Array";
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype !== Object.prototype) {
    if (types.isMap(value)) return !isKeyMap(value) && Reflect.ownKeys(value).length > 0 ? "Map" : undefined;
    if (types.isSet(value)) return Reflect.ownKeys(value).length > 0 ? "Set" : undefined;
    if (types.isRegExp(value)) return value.lastIndex === 0 ? undefined : "RegExp";
    if (types.isNativeError(value) || types.isDate(value) || value instanceof URL) return undefined;
    if (ArrayBuffer.isView(value) || types.isArrayBuffer(value)) return undefined;
  }
  return Reflect.ownKeys(value).every((key) => isField(value, key)) ? undefined : "Object";
}

/** Whether it inherits from an object that no class stands behind, as after `Object.create(defaults)`. */
export function inheritsFromObject(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null || isPlainPrototype(prototype)) return false;
  // An iterator's prototype has no class either.
  if (Object.prototype.toString.call(value) !== "[object Object]") return false;
  return prototype === Function.prototype || !isClassPrototype(prototype);
}

export function isClassPrototype(value: object): boolean {
  const constructor: unknown = Object.getOwnPropertyDescriptor(value, "constructor")?.value;
  return typeof constructor === "function" && constructor.prototype === value;
}

/** What link 0 of the object's cell holds. Getters are not called. */
export function partsOf(value: object, base: ObjectCell["base"]): [unknown[], Property[]] {
  const items = base === "Map" ? [...Map.prototype.entries.call(value)] : [];
  return [
    base === "Set" ? [...Set.prototype.values.call(value)] : items,
    Reflect.ownKeys(value).map((key) => propertyOf(value, key)),
  ];
}

export function propertyOf(holder: object, key: string | symbol): Property {
  return [key, Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor];
}

/** For a built-in object whose state is out of sight: the arguments from which its class makes an equal one. */
export function constructorArguments(value: object): unknown[] | undefined {
  if (value.constructor === TextEncoder) return [];
  if (value.constructor === URLSearchParams) return [String(value)];
  if (value.constructor === TextDecoder) {
    const { encoding, fatal, ignoreBOM } = value as InstanceType<typeof TextDecoder>;
    return [encoding, { fatal, ignoreBOM }];
  }
  if (value.constructor !== Reflect.get(Intl, classNameOf(value)) || !("resolvedOptions" in value))
    return undefined;
  const { locale, ...options } = (value as Intl.Collator).resolvedOptions();
  if (!(value instanceof Intl.DateTimeFormat)) return [locale, options];
  // In some languages the resolved options do not lead back to the same pattern.
  const [copy, samples] = [new Intl.DateTimeFormat(locale, options as object), [0, 1e12, 1.7e12]];
  return samples.every((time) => copy.format(time) === value.format(time)) ? [locale, options] : undefined;
}

function isField(holder: object, key: PropertyKey): boolean {
  const property = Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor;
  return property.enumerable === true && "value" in property;
}

function isSimpleArray(array: readonly unknown[]): boolean {
  for (let i = 0; i < array.length; i++) if (array[i] === undefined && !(i in array)) return false;
  if (array.length <= SHORT_ARRAY_LENGTH_MAX) return Object.keys(array).length === array.length;
  return countNamedProperties(array) === 1;
}
