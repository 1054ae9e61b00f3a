/** Which partition holds each key of a dataset. A shuffle is planned only where this is not what comes next needs. */
import { HashPartitioner, type Partitioner, RangePartitioner } from "../../core/api/partitioners.ts";
import type { Closure } from "../../core/code/closure.ts";
import { HASH_FAMILY } from "../../core/keys/hash.ts";
import type { KeyedBy, Label, Route } from "../../core/stage.ts";
import { invariant } from "../../core/errors.ts";
import { contentDigest, type Shipper } from "../ship/shipper.ts";

export interface Partitioning {
  /** Equal ids place every key alike, in any run. */
  readonly id: string;
  readonly kind: "hash" | "range" | "custom";
  readonly count: number;
  /** Absent for a custom partitioner of an earlier run, which is known by its id alone. */
  readonly partitioner?: Partitioner;
  /** `partitioner` as tasks get it. Hashing is built in. */
  readonly shipped?: Closure;
  /** Each map task writes to one reducer only, so a shuffle to it needs no second level. */
  readonly isSparse?: boolean;
}

export function hashed(count: number): Partitioning {
  return { id: `${HASH_FAMILY}/${count}`, kind: "hash", count, partitioner: new HashPartitioner(count) };
}

/** `partitioner` has its bounds, if it is a `RangePartitioner`. */
export function partitioningOf(partitioner: Partitioner, shipper: Shipper, label: Label): Partitioning {
  const count = partitioner.numPartitions;
  if (isExactly(partitioner, HashPartitioner)) return hashed(count);
  const captured = shipper.capture(partitioner, label);
  const kind = isExactly(partitioner, RangePartitioner) ? "range" : "custom";
  return { id: `${contentDigest(captured)}/${count}`, kind, count, partitioner, shipped: captured };
}

/** A subclass may place keys its own way. */
function isExactly(partitioner: object, type: { prototype: object }): boolean {
  return Object.getPrototypeOf(partitioner) === type.prototype && !Object.hasOwn(partitioner, "getPartition");
}

/** A saved partitioner of the user's is known by its id alone. */
export function canShuffleTo({ kind, shipped }: Partitioning): boolean {
  return kind === "hash" || shipped !== undefined;
}

export function routeOf({ kind, shipped }: Partitioning, keyedBy: KeyedBy): Route {
  if (kind === "hash") return { kind, keyedBy };
  invariant(shipped, "only a partitioner whose code is known is shuffled to");
  return { kind: "custom", keyedBy, partitioner: shipped };
}

export interface Placed {
  readonly partitions: number;
  readonly partitioning?: Partitioning;
}

/** A partitioner that is known by its id alone will do only if no input has to be shuffled to it. */
export function isUsable({ id, partitioner }: Partitioning, inputs: readonly Placed[]): boolean {
  return partitioner !== undefined || inputs.every(({ partitioning }) => partitioning?.id === id);
}

/**
 * Spark's rule. The largest partitioning among the inputs is kept, unless it has under a tenth of the partitions
 * of another input. Failing that, keys are hashed into `preferred` partitions, or as many as the largest input has.
 */
export function defaultPartitioning(inputs: readonly Placed[], preferred: number | undefined): Partitioning {
  const most = Math.max(1, ...inputs.map(({ partitions }) => partitions));
  const count = preferred ?? most;
  const [largest] = inputs
    .flatMap(({ partitioning }) => (partitioning && isUsable(partitioning, inputs) ? partitioning : []))
    .sort((a, b) => b.count - a.count);
  return largest && (most < 10 * largest.count || count <= largest.count) ? largest : hashed(count);
}
