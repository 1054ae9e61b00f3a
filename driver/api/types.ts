import type { Partitioner } from "../../core/api/partitioners.ts";
import type { WriteMode } from "../catalog/write.ts";
import type { BadRowsOption } from "../inputs/bad-rows-option.ts";

export type Pair<K, V> = readonly [K, V];

/** How many partitions a result has, or which partition each key goes to. */
export type Partitions<K = unknown> = number | Partitioner<K> | PartitionOptions<K>;

export interface PartitionOptions<K = unknown> extends CountOptions {
  readonly partitioner?: Partitioner<K>;
}

export interface CountOptions {
  readonly partitions?: number;
  /** Spark's name for `partitions`. */
  readonly numPartitions?: number;
}

export interface SortOptions extends CountOptions {
  /** @default true */
  readonly ascending?: boolean;
}

export interface TextOptions extends CountOptions {
  /** For files with no byte order mark, as in "shift_jis". @default - UTF-8, or Windows-1252 with a warning */
  readonly encoding?: string;
}

export interface JsonLinesOptions extends TextOptions {
  /** What becomes of a line that is not JSON. @default "error" */
  readonly badRows?: BadRowsOption;
  /** A value on each line, or a document: one array of them, or indented ones. @default - detected in each file */
  readonly layout?: "lines" | "document";
}

export interface ObjectFileOptions extends CountOptions {
  /** The classes of saved instances. Those at the top level of a job file are found without this. */
  readonly classes?: readonly (abstract new (...args: never[]) => unknown)[];
}

export interface AsyncOptions {
  /** Calls at once in each task. @default 16 */
  readonly concurrency?: number;
  /** Calls a second over all tasks of the stage, retries included. @default - no limit */
  readonly ratePerSecond?: number;
  /** Further tries at a call that fails, before the task does. @default 0 */
  readonly retries?: number;
  /** For each try. @default - no limit */
  readonly timeoutMs?: number;
}

export interface SaveOptions {
  /** What to do if the folder holds data. @default "error" */
  readonly mode?: WriteMode;
  /** @default "none" */
  readonly compression?: "none" | "gzip";
}

export interface Stats {
  count: number;
  sum: number;
  mean: number;
  min: number;
  max: number;
  variance: number;
  stdev: number;
  sampleVariance: number;
  sampleStdev: number;
}

/** Negative if `a` comes first, as for `Array.prototype.sort`. */
export type Comparator<T> = (a: T, b: T) => number;

/** What a `mapPartitions` callback may return. */
export type Emitted<T> = Iterable<T> | AsyncIterable<T> | Promise<Iterable<T> | AsyncIterable<T>>;

/** Any value. As a constraint, it has TypeScript read `[name, 1]` as `[string, number]`, at any depth. */
export type Tupled = NonNullable<unknown> | null | undefined | void | readonly [Tupled, ...Tupled[]];

/** Where records are `any`, so are their keys and values. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Untyped = any;

export type ItemOf<Items> = 0 extends 1 & Items ? Untyped : Items extends Iterable<infer Item> ? Item : never;

export type Reducer<T> = (a: T, b: T) => T;

/** With `as const`, the `1` of `[word, 1]` must still add up to a `number`. */
export type Widen<T> = T extends string
  ? string
  : T extends number
    ? number
    : T extends bigint
      ? bigint
      : T extends boolean
        ? boolean
        : T extends readonly unknown[] | Record<string, unknown>
          ? { [Field in keyof T]: Widen<T[Field]> }
          : T;

/** What a reducer of `T` may return besides a `T`: other numbers or strings, or for `[value]` a longer array. */
export type Grown<T> = Widen<T> | ArrayOf<T>;

/** The values after a reducer of `T` that returns `R`. */
export type Reduced<T, R> = [R] extends [Widen<T>] ? Widen<T> : ArrayOf<T>;

type ArrayOf<T> = T extends readonly (infer Item)[] ? Widen<Item>[] : never;
