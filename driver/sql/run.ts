/** The ways in which actions run a DataFrame. */
import type { Column } from "../../core/sql/types.ts";
import { Action } from "../action.ts";
import type { Call } from "../api/call.ts";
import type { Fragment } from "../plan/fragment.ts";
import { withDistinctNames } from "./binder.ts";
import type { Frame, Relation } from "./frame.ts";
import { withRetry } from "./guesses.ts";
import { compile } from "./plan/compile.ts";
import { positionsOf } from "./plan/spread/placement.ts";
import { binderOf, resultStage, type Row, type Rows, rowsFragment, rowsOf, settled } from "./rows.ts";
import type { Bucketing } from "./sources/source.ts";

export type { Rows };

/** The last stage of a query, still without its output. The root of `fragment` is a `sql` node. */
export interface PlannedTable {
  /** A name that repeats gets a suffix, as in `id_1`. */
  readonly columns: readonly Column[];
  readonly fragment: Fragment;
  readonly bucketing?: Bucketing;
}

/** A query that ends in `LIMIT` computes only as many partitions as it takes. */
export function collectRows({ session, label }: Call, frame: Frame, exact: boolean): Promise<Rows> {
  return session.act(label, async (action) => {
    const binder = await binderOf(action);
    return withRetry(binder, () => rowsOf(binder, frame, exact));
  });
}

export async function* iterateRows(
  { session, label }: Call,
  frame: Frame,
  exact: boolean,
): AsyncGenerator<Row> {
  session.executor.checkOpen();
  const action = new Action(session, label);
  try {
    const compiled = await action.step(async () =>
      compile(await settled(action, frame), action.planner, frame, { canTake: true }),
    );
    const stage = resultStage(action, compiled, exact);
    for (
      let partition = 0, left = compiled.take ?? Infinity;
      partition < stage.partitions && left > 0;
      partition++
    ) {
      const rows = (await action.step(() => action.fetch<Row>(stage, [partition]))).slice(0, left);
      left -= rows.length;
      yield* rows;
    }
  } finally {
    action.release();
  }
}

/** With no guessed types, so it may have to survey the inputs. */
export function settledColumns({ session, label }: Call, frame: Frame): Promise<readonly Column[]> {
  return session.act(label, async (action) =>
    withDistinctNames(await (await binderOf(action)).settledColumnsOf(frame)),
  );
}

export function countPartitions({ session, label }: Call, frame: Frame): Promise<number> {
  return session.act(label, (action) =>
    withTable(action, frame, ({ fragment }) => Promise.resolve(fragment.partitions)),
  );
}

export function explainFrame({ session, label }: Call, frame: Frame): Promise<string> {
  return session.act(label, async (action) => {
    const binder = await binderOf(action);
    return withRetry(binder, () =>
      action.explain(async (planner) =>
        rowsFragment(await compile(binder, planner, frame, { canTake: true }), false),
      ),
    );
  });
}

export function unpersist({ session }: Call, relation: Relation): void {
  session.sql.unpersisted.add(relation);
  session.unpersist(relation);
}

/** If `work` fails and a guess about an input turns out wrong, it is called again with a new plan. */
export async function withTable<R>(
  action: Action,
  frame: Frame,
  work: (table: PlannedTable) => Promise<R>,
): Promise<R> {
  const binder = await binderOf(action);
  return withRetry(binder, async () => {
    const compiled = await compile(binder, action.planner, frame);
    const { columns, pipeline } = compiled;
    const keys =
      pipeline.placement?.family === "murmur3" && positionsOf(pipeline.placement, pipeline.columns);
    const bucketing = keys
      ? { columns: keys.map((at) => columns[at].name), count: pipeline.partitions }
      : undefined;
    return work({ columns, fragment: rowsFragment(compiled, false), bucketing });
  });
}
