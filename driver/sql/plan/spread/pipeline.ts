/** The part of a SQL stage that has been planned so far: one query, which each task runs on its share of the inputs. */
import type { Label, PlanNote, Query } from "../../../../core/stage.ts";
import { isTable } from "../../../../core/task/units.ts";
import { cutAt, fingerprintOf, type Fragment, meet } from "../../../plan/fragment.ts";
import { bytesOf } from "../estimate.ts";
import { type Col, type Expr, isVolatile } from "../expr.ts";
import { printSelect, type Sql } from "../print.ts";
import { type Feed, feedOf, type Part, seriesFeed, sliceOf } from "./feed.ts";
import { isHashed, type Placement, withEquals } from "./placement.ts";

export interface Pipeline {
  readonly sql: Sql<Feed>;
  readonly columns: readonly Col[];
  readonly partitions: number;
  readonly placement?: Placement;
  /** Measured where a stage has run, and estimated from there on. */
  readonly rows: number;
  /** What it would take to run it again. Infinite if that is more than to read and filter, or may give other rows. */
  readonly rereadBytes: number;
  readonly steps: readonly string[];
  readonly notes: readonly PlanNote[];
  /** It draws random numbers. */
  readonly isVolatile?: boolean;
  readonly isUsersOwn?: boolean;
  /** The user asked for it to be broadcast. */
  readonly isHinted?: boolean;
  /** The user chose its count of partitions. */
  readonly isCounted?: boolean;
  /** About the most bytes that its stage handles at any step, however few are left of them. */
  readonly loadBytes: number;
  /** See `streamOf`. It holds only for this `sql`, so an operator that does not vouch for it ends it. */
  readonly stream?: { readonly sql: Sql<Feed>; readonly feed: Feed };
}

/** The feed, if any, on one part of which after another the query may as well be run. */
export function streamOf({ stream, sql, isVolatile }: Pipeline): Feed | undefined {
  return stream?.sql === sql && !isVolatile ? stream.feed : undefined;
}

export function streaming<P extends Pipeline>(pipeline: P, feed: Feed | undefined): P {
  const { sql } = pipeline;
  // In a join of some rows with themselves, one feed stands on both sides.
  const isOnce = feed !== undefined && sql.indexOf(feed) === sql.lastIndexOf(feed);
  return { ...pipeline, stream: isOnce ? { sql, feed } : undefined };
}

/** For an `output` that may be worked out from any part of `input` alone. */
export function rowByRow(input: Pipeline, output: Pipeline): Pipeline {
  return streaming(output, streamOf(input));
}

export function mapFeeds(pipeline: Pipeline, change: (feed: Feed) => Feed): Pipeline {
  const sql = pipeline.sql.map((piece) => (typeof piece === "string" ? piece : change(piece)));
  const stream = streamOf(pipeline);
  return streaming({ ...pipeline, sql }, stream && (sql[pipeline.sql.indexOf(stream)] as Feed));
}

/** Null in a task that reads another input of a union. The cast is for there: an empty feed has no column of its own. */
export function partitionNumber({ partitions }: Pipeline): Sql<Feed> {
  return ["(SELECT min(n)::BIGINT FROM (", seriesFeed(partitions, partitions), ") AS t(n))"];
}

/** The item of the task's partition. */
export function ownOf(items: readonly (number | bigint)[], pipeline: Pipeline): Sql<Feed> {
  return [`([${items.join(", ")}]::BIGINT[])[`, ...partitionNumber(pipeline), " + 1]"];
}

/** Each new partition does the work of some old ones at once. Any operator gives the same rows for that. */
export function regroup(
  pipeline: Pipeline,
  partitions: number,
  layoutId: string,
  old: (partition: number) => readonly number[],
): Pipeline {
  const keyOf = ({ partition, stretch }: Part): string => `${partition} ${stretch?.from}`;
  const regrouped = mapFeeds(pipeline, (feed) => ({
    ...feed,
    layout(partition) {
      const parts = old(partition).flatMap((each) => feed.layout(each));
      return [...new Map(parts.map((part) => [keyOf(part), part])).values()];
    },
    layoutId: `${feed.layoutId}/${layoutId} ${partitions}`,
  }));
  return { ...regrouped, partitions, placement: undefined };
}

/** Neighbours merge, so rows keep their order. */
export function coalesce(pipeline: Pipeline, count: number): Pipeline {
  const { partitions } = pipeline;
  if (count >= partitions) return pipeline;
  const shortened = mapFeeds(pipeline, (feed) =>
    count === 1 && feed.whole && feed.layoutId === ""
      ? { ...feedOf(feed.whole, feed.columns), layout: () => [{ partition: 0 }] }
      : feed,
  );
  return regroup(shortened, count, "coalesce", (partition) => {
    const [from, to] = [partition, partition + 1].map((index) => cutAt(partitions, count, index));
    return Array.from({ length: to - from }, (_, offset) => from + offset);
  });
}

/** To a count that divides the present one. Hashed rows then lie as if they had been hashed to that count. */
export function fold(pipeline: Pipeline, count: number): Pipeline {
  const { partitions, placement } = pipeline;
  if (count === partitions) return pipeline;
  const folded = regroup(pipeline, count, "fold", (partition) =>
    Array.from({ length: partitions / count }, (_, round) => partition + round * count),
  );
  return { ...folded, placement: isHashed(placement) ? placement : undefined };
}

/** Every one of `partitions` tasks gets all the rows. */
export function replicate(pipeline: Pipeline, partitions: number): Pipeline {
  return { ...regroup(coalesce(pipeline, 1), partitions, "all", () => [0]), stream: undefined };
}

/** What a pipeline that runs all of these has from them. */
export function together(inputs: readonly Pipeline[]): Omit<Pipeline, "sql" | "columns" | "partitions"> {
  return {
    rows: inputs.reduce((total, { rows }) => total + rows, 0),
    rereadBytes: Infinity,
    loadBytes: inputs.reduce((total, { loadBytes }) => total + loadBytes, 0),
    steps: inputs.flatMap(({ steps }) => steps),
    notes: inputs.flatMap(({ notes }) => notes),
    isVolatile: inputs.some(({ isVolatile }) => isVolatile),
    isUsersOwn: inputs.some(({ isUsersOwn }) => isUsersOwn),
  };
}

export function project(
  input: Pipeline,
  columns: readonly Col[],
  values: ReadonlyMap<string, Expr> = new Map(),
): Pipeline {
  const equals = columns.flatMap((column) => {
    const value = values.get(column.id);
    return value && !isVolatile(value) ? [[value, column] as const] : [];
  });
  const sql = printSelect(columns, input.sql, "", values);
  return rowByRow(input, { ...input, sql, columns, placement: withEquals(input.placement, equals) });
}

export function withStep(pipeline: Pipeline, step: string): Pipeline {
  return pipeline.steps.at(-1) === step ? pipeline : { ...pipeline, steps: [...pipeline.steps, step] };
}

export function withNote(pipeline: Pipeline, message: string, kind?: PlanNote["kind"]): Pipeline {
  return { ...pipeline, notes: [...pipeline.notes, { message, kind }] };
}

/** `nonce` tells apart queries that have one text and draw different random numbers. `feedsCallbacks` is for a dataset. */
export function fragmentOf(
  pipeline: Pipeline,
  output: Pick<Query, "columns" | "exact">,
  label: Label,
  nonce: number,
  feedsCallbacks = false,
): Fragment {
  const { partitions, notes, isUsersOwn } = pipeline;
  const steps = pipeline.steps.length > 0 ? pipeline.steps : ["read blocks"];
  const feeds: Feed[] = [];
  const query: (string | number)[] = [];
  for (const piece of printSelect(pipeline.columns, pipeline.sql)) {
    const last = query.length - 1;
    if (typeof piece !== "string") query.push(feeds.push(piece) - 1);
    else if (typeof query[last] === "string") query[last] += piece;
    else query.push(piece);
  }
  const stream = streamOf(pipeline);
  // Where callbacks follow, the time is more likely theirs than the query's.
  const isOrderly = feedsCallbacks && stream && feeds.length === 1 && isTable(stream.fragment.node);
  const cuts = isOrderly ? { isOrderly } : { streams: stream && feeds.indexOf(stream) };
  const tables = feeds.map(({ columns }) => columns);
  const fragment = meet(
    { kind: "sql", query, tables, ...output, steps, notes, isUsersOwn, ...cuts },
    feeds.map((feed) => feed.fragment),
    label,
    { partitions, isCounted: pipeline.isCounted },
    () => [],
  );
  const layouts = feeds.map(({ layoutId }) => layoutId);
  return {
    ...fragment,
    bytes: bytesOf(pipeline),
    fingerprint: fingerprintOf(fragment.fingerprint, layouts, pipeline.isVolatile && nonce),
    slice: (partition) => ({
      kind: "branches",
      partition,
      branches: feeds.flatMap((feed, input) =>
        feed.layout(partition).map((part) => ({ input, slice: sliceOf(feed, part) })),
      ),
    }),
  };
}
