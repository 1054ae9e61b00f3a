/**
 * How code travels. A callback is a small graph of cells: its source, the values that it captured, the job's
 * helpers and classes that those reach, and their captures in turn. For
 *
 *     const limit = 5;
 *     const isLong = (word) => word.length > limit;
 *     words.filter((word) => isLong(word));
 *
 * the cells are 0: the callback, whose `isLong` is 1; 1: the helper, whose `limit` is 2; 2: the data 5.
 */
import type { BuiltinName } from "../builtins/index.ts";

export type Closure =
  | Captured
  /** One of the engine's own functions, made from these arguments. */
  | { readonly kind: "builtin"; readonly name: BuiltinName; readonly args: readonly Closure[] }
  | { readonly kind: "literal"; readonly value: unknown };

/** A callback, or any other value of the user's, as it was at one moment. */
export interface Captured {
  readonly kind: "captured";
  /** Tells this capture from every other in the run, even of the same code: callbacks may be random. */
  readonly id: string;
  readonly cells: readonly Cell[];
  /** The cell of the value itself. */
  readonly root: number;
  /** The job's bundle, if a cell needs it. */
  readonly bundle?: BundleRef;
}

export type Cell = CellContent & {
  /** Other cells, by position. The fields of `CellContent` refer to them by position in this list. */
  readonly links: readonly number[];
  /** Of this cell and all that it reaches. */
  readonly digest: string;
  /** Which object on the driver this is. Callbacks of one task that saw it alike share one copy. */
  readonly identity?: number;
};

export type CellContent =
  | FunctionCell
  | ObjectCell
  | { readonly kind: "data"; readonly payload: Payload }
  /** An object inside the data of link 0, by its number there. */
  | { readonly kind: "part"; readonly ordinal: number }
  /** Link 0 is the function, link 1 its `this`, and the others its first arguments. */
  | { readonly kind: "bound" }
  /** What the built-in function of link 0 returns for the other links. */
  | { readonly kind: "call" }
  | { readonly kind: "symbol"; readonly description?: string }
  | { readonly kind: "accumulator"; readonly name: string }
  /** The payload is a frame of one record. */
  | { readonly kind: "broadcast"; readonly payload: Payload }
  | Shared;

/** Something that a worker has its own copy of: the cell only says where to find it. */
export type Shared = { readonly path: readonly string[] } & (
  | { readonly kind: "global" }
  /** An export of `fanwise`. */
  | { readonly kind: "api" }
  /** One of Node's modules, or a native package. */
  | { readonly kind: "require"; readonly specifier: string }
  /** Found in the bundle's top scope, where each expression in `shapes` must look as it does on the driver. */
  | { readonly kind: "bundle"; readonly expression: string; readonly shapes?: Shapes }
  /** Lent by a driver in the same process. */
  | { readonly kind: "lent"; readonly ticket: number }
);

export type Shapes = readonly (readonly [expression: string, shape: string])[];

export type Property = readonly [key: string | symbol, descriptor: PropertyDescriptor];

/** An object that is more than its visible fields. Link 0 is `[its items, its properties]`, link 1 its prototype. */
export interface ObjectCell {
  readonly kind: "object";
  readonly base: "Object" | "Array" | "Map" | "Set" | "RegExp";
  /** A regular expression's source and flags. */
  readonly pattern?: readonly string[];
}

export interface FunctionCell {
  readonly kind: "function";
  readonly name: string;
  readonly source: string;
  /** A method's source is not an expression on its own. */
  readonly isMethod: boolean;
  /** A link, or for an imported module the links of the members that the function uses. */
  readonly variables: readonly (readonly [name: string, link: number | Readonly<Record<string, number>>])[];
  /** The link of the class that this one extends, which `source` calls `SUPERCLASS`. */
  readonly superclass?: number;
  /** The link of `[own properties, those added to its prototype, the constructor that this inherits from]`. */
  readonly properties?: number;
  /** Set for a class: the id by which records name it. */
  readonly classId?: string;
  /** Why instances of the class cannot travel, if they cannot. */
  readonly stuck?: string;
  /** Where the source stood on the driver, counted from 0, so that stack traces lead back there. */
  readonly origin: { readonly script: string; readonly line: number; readonly column: number };
}

export const SUPERCLASS = "$superclass";

export interface BundleRef {
  readonly payload: Payload;
  /** Its name in stack traces. */
  readonly script: string;
}

/** Bytes that ride in the message, in base64, or lie in the store under their digest. */
export type Payload = { readonly inline: string } | { readonly digest: string; readonly bytes: number };
