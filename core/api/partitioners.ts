import { FanwiseError } from "../errors.ts";
import { compareKeys, sorted } from "../keys/compare.ts";
import { hashPartition } from "../keys/hash.ts";
import { rangePartition } from "../keys/range-partition.ts";
import { PARTITIONS_MAX } from "../limits.ts";
import { preview } from "../operators/operator.ts";

/** Decides which partition holds each key. Equal keys must get the same one. */
export interface Partitioner<K = unknown> {
  readonly numPartitions: number;
  /** A whole number below `numPartitions`. */
  getPartition(key: K): number;
}

export function checkPartitionCount(count: unknown, caller: string): number {
  if (Number.isInteger(count) && (count as number) >= 1 && (count as number) <= PARTITIONS_MAX)
    return count as number;
  throw new FanwiseError(
    "BAD_ARGUMENT",
    `${caller} needs a positive whole number of partitions, up to ${PARTITIONS_MAX}, but got ${preview(count)}.`,
  );
}

export class HashPartitioner implements Partitioner {
  readonly numPartitions: number;

  constructor(numPartitions: number) {
    this.numPartitions = checkPartitionCount(numPartitions, "HashPartitioner");
  }

  getPartition(key: unknown): number {
    return hashPartition(key, this.numPartitions);
  }
}

/** A dataset of pairs, as far as a partitioner needs to know. */
export interface PairSource<K> {
  collect(): Promise<(readonly [K, unknown])[]>;
}

/** Puts neighbouring keys together, so that the partitions are in key order. */
export class RangePartitioner<K = unknown> implements Partitioner<K> {
  /** With a dataset to sample, the most that there will be: few distinct keys give fewer. */
  readonly numPartitions: number;
  readonly ascending: boolean;
  /** The last key of each range but the highest. Absent where they come from a sample. */
  readonly bounds?: readonly K[];
  /** @internal */
  readonly source?: PairSource<K>;

  /** Ranges of about equal size, from a sample of the dataset's keys. It is taken when an action needs it. */
  constructor(numPartitions: number, dataset: PairSource<K>, ascending?: boolean);
  /** The ranges that these keys end. */
  constructor(bounds: readonly K[], ascending?: boolean);
  constructor(first: number | readonly K[], second?: PairSource<K> | boolean, third?: boolean) {
    if (Array.isArray(first)) {
      this.bounds = sorted<K>(first, compareKeys);
      this.numPartitions = first.length + 1;
      this.ascending = second !== false;
    } else if (typeof second === "object" && second !== null) {
      this.numPartitions = checkPartitionCount(first, "RangePartitioner");
      this.source = second;
      this.ascending = third !== false;
    } else {
      throw new FanwiseError(
        "BAD_ARGUMENT",
        "RangePartitioner takes a number of partitions and a dataset of pairs to sample, or an array of bounds.",
      );
    }
  }

  getPartition(key: K): number {
    if (this.bounds) return rangePartition(key, this.bounds, this.ascending);
    throw new FanwiseError(
      "BAD_ARGUMENT",
      "This RangePartitioner samples its bounds only inside an action. Give it bounds to call getPartition yourself.",
    );
  }
}
