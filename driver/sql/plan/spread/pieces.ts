/** Cuts partitions into pieces, each of which is a partition of its own. */
import { fingerprintOf } from "../../../plan/fragment.ts";
import { bytesOf } from "../estimate.ts";
import { shareOf } from "./feed.ts";
import { mapFeeds, type Pipeline, streamOf } from "./pipeline.ts";

/** A pipeline whose partitions have been measured. */
export interface Sized {
  readonly pipeline: Pipeline;
  readonly bytes: readonly number[];
  /** Those of its stream's fragment. Without them it cannot be cut, and its partitions are taken to be even. */
  readonly rows?: readonly number[];
}

export interface Piece {
  readonly partition: number;
  /** It is share number `at` of so many. */
  readonly at: number;
  readonly of: number;
}

export async function sized(pipeline: Pipeline): Promise<Sized> {
  const feed = streamOf(pipeline);
  const rows = await feed?.count?.();
  const { partitions, columns } = pipeline;
  const bytes = Array.from({ length: partitions }, (_, at) =>
    feed && rows
      ? bytesOf({ columns, rows: feed.layout(at).reduce((sum, { partition }) => sum + rows[partition], 0) })
      : bytesOf(pipeline) / partitions,
  );
  return { pipeline, bytes, rows };
}

/** In order. A partition with a count of 0 is left out. */
export function piecesOf(counts: readonly number[]): Piece[] {
  return counts.flatMap((of, partition) => Array.from({ length: of }, (_, at) => ({ partition, at, of })));
}

/** Each piece reads its share of the stream, and all of the other feeds. Pieces are not cut again. */
export function cut({ pipeline, rows = [] }: Sized, pieces: readonly Piece[]): Pipeline {
  const stream = streamOf(pipeline);
  const id = fingerprintOf(pieces, rows);
  const laidOut = mapFeeds(pipeline, (feed) => ({
    ...feed,
    layout(index) {
      const { partition, at, of } = pieces[index];
      return feed === stream ? shareOf(feed.layout(partition), rows, of, at) : feed.layout(partition);
    },
    layoutId: `${feed.layoutId}/pieces ${id}`,
    count: undefined,
  }));
  return { ...laidOut, partitions: pieces.length, placement: undefined };
}

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, each) => total + each, 0);
}
