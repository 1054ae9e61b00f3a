/** The part of a SQL stage that has been planned so far: one query, which each task runs on its share of the inputs. */
import type { Column } from "../../../../core/sql/types.ts";
import type { Label, PlanNote, Query } from "../../../../core/stage.ts";
import { cutAt, fingerprintOf, type Fragment, meet, NO_PARENTS } from "../../../plan/fragment.ts";
import { type Col, type Expr, isVolatile } from "../expr.ts";
import { printSelect, type Sql } from "../print.ts";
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
}

/** An input of the query. */
export interface Feed {
  readonly fragment: Fragment;
  readonly columns: readonly Column[];
  /** The partitions of the fragment that a task reads. */
  layout(partition: number): readonly number[];
  /** The same for the same layout. */
  readonly layoutId: string;
  /** All partitions of the fragment as one, where that is shorter to say. */
  readonly whole?: Fragment;
}

export function feedOf(fragment: Fragment, columns: readonly Column[]): Feed {
  return { fragment, columns, layout: (partition) => [partition], layoutId: "" };
}

/** The numbers from 0 below `count`, dealt out in order. */
export function seriesFeed(count: number, partitions: number): Feed {
  const fragment: Fragment = {
    ...NO_PARENTS,
    node: { kind: "series", label: { name: "range" } },
    partitions,
    fingerprint: fingerprintOf("series", count, partitions),
    slice: (partition) => ({
      kind: "range",
      partition,
      start: cutAt(count, partitions, partition),
      end: cutAt(count, partitions, partition + 1),
    }),
  };
  // With no columns, it does not count as input that the user gave.
  return feedOf(fragment, []);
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
  const sql = pipeline.sql.map((piece): string | Feed =>
    typeof piece === "string"
      ? piece
      : {
          ...piece,
          layout: (partition) => [...new Set(old(partition).flatMap((each) => piece.layout(each)))],
          layoutId: `${piece.layoutId}/${layoutId} ${partitions}`,
        },
  );
  return { ...pipeline, sql, partitions, placement: undefined };
}

/** Neighbours merge, so rows keep their order. */
export function coalesce(pipeline: Pipeline, count: number): Pipeline {
  const { partitions } = pipeline;
  if (count >= partitions) return pipeline;
  const merged = regroup(pipeline, count, "coalesce", (partition) => {
    const [from, to] = [partition, partition + 1].map((index) => cutAt(partitions, count, index));
    return Array.from({ length: to - from }, (_, offset) => from + offset);
  });
  const sql = pipeline.sql.map((piece, at) =>
    count === 1 && typeof piece !== "string" && piece.whole && piece.layoutId === ""
      ? feedOf(piece.whole, piece.columns)
      : merged.sql[at],
  );
  return { ...merged, sql };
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
  return regroup(coalesce(pipeline, 1), partitions, "all", () => [0]);
}

/** What a pipeline that runs all of these has from them. */
export function together(inputs: readonly Pipeline[]): Omit<Pipeline, "sql" | "columns" | "partitions"> {
  return {
    rows: inputs.reduce((total, { rows }) => total + rows, 0),
    rereadBytes: Infinity,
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
  return { ...input, sql, columns, placement: withEquals(input.placement, equals) };
}

export function withStep(pipeline: Pipeline, step: string): Pipeline {
  return pipeline.steps.at(-1) === step ? pipeline : { ...pipeline, steps: [...pipeline.steps, step] };
}

export function withNote(pipeline: Pipeline, message: string, kind?: PlanNote["kind"]): Pipeline {
  return { ...pipeline, notes: [...pipeline.notes, { message, kind }] };
}

/** `nonce` tells apart queries that have one text and draw different random numbers. */
export function fragmentOf(
  pipeline: Pipeline,
  output: Pick<Query, "columns" | "exact">,
  label: Label,
  nonce: number,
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
  const fragment = meet(
    { kind: "sql", query, tables: feeds.map(({ columns }) => columns), ...output, steps, notes, isUsersOwn },
    feeds.map((feed) => feed.fragment),
    label,
    { partitions },
    (partition) => feeds.flatMap((feed, at) => feed.layout(partition).map((own) => [at, own] as const)),
  );
  const layouts = feeds.map(({ layoutId }) => layoutId);
  return {
    ...fragment,
    fingerprint: fingerprintOf(fragment.fingerprint, layouts, pipeline.isVolatile && nonce),
  };
}
