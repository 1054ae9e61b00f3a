/**
 * What the driver plans and a task runs. All of it survives JSON.
 *
 * A stage is a tree of nodes and one output. A slice is a tree of the same shape that says what each input
 * reads for one partition. For `a.join(b).mapValues(f)`:
 *
 *     node:  map ─ flatMap ─ cogroup ┬ blocks        slice:  branches ┬ blocks of a for reducer 3
 *                                    └ blocks                         └ blocks of b for reducer 3
 */
import type { Captured, Closure, Payload } from "./code/closure.ts";
import type { FormatName } from "./formats/index.ts";
import type { Column } from "./sql/types.ts";
import type { TableScan } from "./tables/read/index.ts";
import type { TableFilesOutput } from "./tables/write/index.ts";

export interface StageCode {
  readonly id: number;
  readonly root: Node;
  readonly output: Output;
  /** Of the output. */
  readonly label: Label;
  /** The job's classes, for records whose class no callback of this stage carries. */
  readonly classes: readonly Captured[];
}

/** The user's call that a node comes from. */
export interface Label {
  readonly name: string;
  /** `script:line:column`, before any source map. */
  readonly site?: string;
}

export type Node = (Input | (Operator & { readonly input: Node }) | Junction) & { readonly label: Label };

export type Input =
  | { readonly kind: "values" }
  | { readonly kind: "range" }
  | { readonly kind: "files"; readonly format: FormatName; readonly options: FormatOptions }
  | { readonly kind: "blocks"; readonly role: BlockRole }
  | TableInput;

/** What a `sql` node reads with no records in between. Their slices are `files`, `blocks` and `range`. */
export type TableInput =
  | { readonly kind: "table"; readonly scan: TableScan }
  | { readonly kind: "tableBlocks"; readonly role: BlockRole }
  | { readonly kind: "series" };

export type Operator =
  | { readonly kind: "map" | "filter" | "flatMap"; readonly fn: Closure }
  /** `fn` is a `PartitionFunction`. With `inParts`, it may as well be given one part of a partition after another. */
  | { readonly kind: "partition"; readonly fn: Closure; readonly inParts?: boolean }
  | { readonly kind: "combine"; readonly aggregator: Aggregator }
  /** Sorts pairs by key. With `dropsKeys` it gives only their values. */
  | { readonly kind: "sort"; readonly descending: boolean; readonly dropsKeys?: boolean };

export type Junction = { readonly inputs: readonly Node[] } & (
  | { readonly kind: "cogroup"; readonly keyedBy: KeyedBy; readonly keeps?: Keeps }
  | { readonly kind: "concat" | "zip" | "cross" }
  | LookupJoin
  | Query
);

/** Joins each pair of input 0 with its matches in input 1, which it holds in memory. */
export interface LookupJoin {
  readonly kind: "lookupJoin";
  /** Input 0 is the right side of the join. */
  readonly isSwapped: boolean;
  /** Pairs of input 0 that match nothing are kept. */
  readonly isOuter: boolean;
}

export type SqlJunction = Junction & Query;

/** Its records are rows. An input may have any number of branches in a slice, and reads them one after another. */
export interface Query {
  readonly kind: "sql";
  /** Text to join. A number stands for a `SELECT` of that input. */
  readonly query: readonly (string | number)[];
  /** The columns of each input. */
  readonly tables: readonly (readonly Column[])[];
  readonly columns: readonly Column[];
  /** What it does, for `explain` and the report. */
  readonly steps: readonly string[];
  /** Why the planner moved rows, or did not. */
  readonly notes?: readonly PlanNote[];
  /** Rows hold `bigint` and decimal strings. */
  readonly exact?: boolean;
  /** The text is not the planner's, so it runs where it can open only its inputs. */
  readonly isUsersOwn?: boolean;
  /** The query may as well be run on one part of this input after another. */
  readonly streams?: number;
  /** In place of that: it gives the same rows in the same order at any memory, so its slice may have a stretch of them. */
  readonly isOrderly?: boolean;
}

export interface PlanNote {
  readonly message: string;
  /** It is then a finding in the report too. */
  readonly kind?: "single-task" | "skew";
  /** The step that it says needs no shuffle. */
  readonly stays?: string;
}

/** Whether records are `[key, value]`, or each is its own key and value. */
export type KeyedBy = "pair" | "record";

/** The keys that a `cogroup` emits: for each input, whether it must have values for the key, or must have none. */
export type Keeps = readonly ("some" | "none" | "any")[];

export type BlockRole = "shuffle" | "cache";

export type FormatOptions = Readonly<Record<string, unknown>>;

export interface Aggregator {
  readonly create: Closure;
  readonly add: Closure;
  readonly merge: Closure;
  /** Its zero may change the result, so it must be used once for each key and partition. */
  readonly isZeroFelt?: boolean;
}

export type Output =
  | BlocksOutput
  | {
      readonly kind: "files";
      readonly format: FormatName;
      readonly options: FormatOptions;
      readonly folder: string;
      readonly commitId: string;
    }
  | TableFilesOutput
  | { readonly kind: "result" };

export interface BlocksOutput {
  readonly kind: "blocks";
  readonly role: BlockRole;
  readonly reducers: number;
  readonly route: Route;
  /** Shrinks the records first. `"presence"` may drop repeats, as the reader only asks if a key is there. */
  readonly combine?: Aggregator | "presence";
  /** In the first of two levels, `route` chooses a tag among these reducers, and a block is for a group of them. */
  readonly tags?: { readonly reducers: number; readonly groupSize: number };
}

/** How a record finds its reducer. */
export type Route =
  | { readonly kind: "roundRobin" }
  /** To the reducer with the number of its partition. */
  | { readonly kind: "stay" }
  | { readonly kind: "hash"; readonly keyedBy: KeyedBy }
  /** `partitioner` is a `{ getPartition(key) }`. */
  | { readonly kind: "custom"; readonly keyedBy: KeyedBy; readonly partitioner: Closure }
  /** To the reducer that the first of two levels tagged it with. The tag comes off. */
  | { readonly kind: "tag" }
  | TableRoute;

/** For the rows of a `sql` node, which travel as a table. */
export interface TableRoute {
  readonly kind: "table";
  readonly by: "hash" | "murmur3" | "range" | "roundRobin" | "tag";
  /** By tag, which is the last column: the reducers that one partition has rows for. */
  readonly groupSize?: number;
  /** SQL over the columns `c0`, `c1` and so on. Round robin has none. */
  readonly reducer?: string;
  /** SQL over the same columns, which `reducer` may then use as `key`. */
  readonly key?: string;
}

/** `Blocks` is a list of references in a task. The planner, which has none yet, names a stage instead. */
export type Slice<Blocks = readonly BlockRef[]> = {
  readonly partition: number;
  /** Of the records that the first step from the top which groups or sorts makes of it, only these. */
  readonly made?: Stretch;
} & (
  | { readonly kind: "values"; readonly frames: Payload; readonly stretch?: Stretch }
  | { readonly kind: "range"; readonly start: number; readonly end: number; readonly stretch?: Stretch }
  | { readonly kind: "files"; readonly splits: readonly FileSplit[] }
  | { readonly kind: "blocks"; readonly blocks: Blocks; readonly stretch?: Stretch; readonly sieve?: Sieve }
  | { readonly kind: "branches"; readonly branches: readonly Branch<Blocks>[]; readonly stretch?: Stretch }
);

/** Of an input's records, only those from number `from` and below `to`. The last stretch of an input has no end. */
export interface Stretch {
  readonly from: number;
  readonly to?: number;
  /** The records of earlier blocks that the driver left out. `from` and `to` do not count them. */
  readonly dropped?: number;
}

/** Of a reducer's keys, only those that hash, among this many buckets, to one from `from` and below `to`. */
export interface Sieve {
  readonly keyedBy: KeyedBy;
  readonly buckets: number;
  readonly from: number;
  readonly to: number;
}

export interface Branch<Blocks = readonly BlockRef[]> {
  /** Which of the junction's inputs reads the slice. */
  readonly input: number;
  readonly slice: Slice<Blocks>;
}

export interface FileSplit {
  readonly url: string;
  /** The file as the user knows it, if `url` is an uploaded copy. */
  readonly name?: string;
  readonly size: number;
  /** The version that planning saw. Every read pins it. */
  readonly version: string;
  readonly modifiedMs: number;
  readonly start: number;
  readonly end: number;
  readonly stretch?: Stretch;
  /** For a table: what its format knows of this split, such as its row groups. */
  readonly detail?: unknown;
  /** For a table: the values of the `name=value` folders that the file lies in. */
  readonly folderValues?: readonly (string | null)[];
}

/** The records that one task wrote for one reducer: a range of an object. */
export interface BlockRef {
  readonly reducer: number;
  readonly url: string;
  readonly offset: number;
  readonly bytes: number;
  readonly records: number;
  readonly checksum: number;
  /** It may hold keys that the slice's sieve leaves out. */
  readonly isMixed?: boolean;
}

export type Batches<T = unknown> = AsyncIterable<T[]>;

/** Turns one partition's whole stream into another. */
export type PartitionFunction = (input: Batches, partition: number) => Batches;

export function inputsOf(node: Node): readonly Node[] {
  return "input" in node ? [node.input] : "inputs" in node ? node.inputs : [];
}
