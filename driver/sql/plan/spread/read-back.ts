/** The pipeline that starts from what a stage wrote. */
import { nameAt } from "../../../../core/sql/text.ts";
import type { BlocksOutput } from "../../../../core/stage.ts";
import type { Exchange } from "../../../plan/exchange.ts";
import { fingerprintOf, type Fragment, NO_PARENTS, type Stage } from "../../../plan/fragment.ts";
import { bytesOf } from "../estimate.ts";
import { printRenamed } from "../print.ts";
import { feedOf } from "./feed.ts";
import { type Pipeline, streaming } from "./pipeline.ts";

/** The rows that a stage wrote. */
export interface Stored extends Pipeline {
  readonly stage: Stage;
}

/** `rowsOf` runs the stage, and so is not for `explain`. */
export function readBack(
  { stage, sourceOf }: Exchange,
  { columns, rows }: Pipeline,
  isByPartition: boolean,
  rowsOf: ((stage: Stage, isByReducer: boolean) => Promise<number[]>) | undefined,
): Stored {
  const { role, reducers } = stage.output as BlocksOutput;
  const byReducer: Fragment = {
    ...NO_PARENTS,
    node: { kind: "tableBlocks", role, label: stage.label },
    partitions: reducers,
    fingerprint: fingerprintOf(stage.fragment.fingerprint, stage.output),
    parents: [stage],
    slice: (partition) => ({ kind: "blocks", partition, blocks: sourceOf(partition) }),
  };
  const byPartition: Fragment = {
    ...byReducer,
    partitions: stage.partitions,
    fingerprint: fingerprintOf(byReducer.fingerprint, "by partition"),
    slice: (partition) => ({ kind: "blocks", partition, blocks: { stage, partition, reducer: 0 } }),
  };
  const table = columns.map(({ type }, at) => ({ name: nameAt(at), type }));
  const count = rowsOf && (() => rowsOf(stage, !isByPartition));
  const feed = isByPartition
    ? { ...feedOf(byPartition, table, count), whole: byReducer }
    : feedOf(byReducer, table, count);
  const stored = {
    sql: printRenamed(columns, [feed]),
    columns,
    partitions: feed.fragment.partitions,
    rows,
    rereadBytes: bytesOf({ rows, columns }),
    loadBytes: bytesOf({ rows, columns }),
    steps: [],
    notes: [],
    stage,
  };
  return streaming(stored, feed);
}
