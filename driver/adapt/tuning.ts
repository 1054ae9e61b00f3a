/** When adapting pays. Tests move these thresholds, to make every kind of it happen on a few records. */
import { KIB, MIB } from "../../core/limits.ts";
import { PIECE_BLOCKS_MAX } from "../plan/levels.ts";
import type { Policy } from "../schedule/events.ts";

export interface Tuning {
  /** Neighbouring partitions share a task until it has the least, however many slots that leaves idle. */
  readonly mergeBytesMin: number;
  readonly mergeBytesMax: number;
  /** No partition is split into pieces smaller than this. */
  readonly pieceBytesMin: number;
  /** A partition is heavy from this many times the median. */
  readonly skewFactor: number;
  /** A join's large side, by estimate, is simply shuffled below this size. */
  readonly broadcastSparesBytesMin: number;
  /** A map task keeps its keys in finer buckets than its reducers once it has written this much. */
  readonly fanAfterBytes: number;
  /** The least work that is worth an invocation of its own. */
  readonly pieceMsMin: number;
  /** The same in records made, for a task whose time goes into making them. */
  readonly pieceRecordsMin: number;
  /** A task gets a backup attempt once it has run this long, and this many times as long as its siblings. */
  readonly backupAfterMs: number;
  readonly backupFactor: number;
  /** Every task that can hands back after this many input records, whatever the time. */
  readonly handBackAfterRecords?: number;
  /** What one task of a two-level exchange's middle stage reads, at most. */
  readonly middleBlocksMax: number;
  /** In place of the choice by price. */
  readonly exchangeLevels?: 1 | 2;
}

/** `invokeMs` is what the backend adds to a task. */
export function tuningFor(invokeMs: number): Tuning {
  return {
    mergeBytesMin: 1 * MIB,
    mergeBytesMax: 16 * MIB,
    pieceBytesMin: 512 * KIB,
    skewFactor: 2,
    broadcastSparesBytesMin: 64 * KIB,
    fanAfterBytes: 2 * MIB,
    pieceMsMin: 5 * invokeMs,
    pieceRecordsMin: 4_000_000,
    backupAfterMs: 2000,
    backupFactor: 3,
    middleBlocksMax: PIECE_BLOCKS_MAX,
  };
}

/** A task that waits, rather than computes, still gains from more slots than cores. */
const CROWDED_PATIENCE = 20;

export function policyOf({ pieceMsMin, backupAfterMs, backupFactor }: Tuning, cores = Infinity): Policy {
  return {
    recallAfterMs: pieceMsMin,
    crowd: { tasks: cores, recallAfterMs: CROWDED_PATIENCE * pieceMsMin },
    backup: { afterMs: backupAfterMs, factor: backupFactor },
  };
}
