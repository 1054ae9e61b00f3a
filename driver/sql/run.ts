/** The ways in which actions run a DataFrame. */
import type { Column } from "../../core/sql/types.ts";
import type { Action } from "../action.ts";
import type { Call } from "../api/call.ts";
import type { Fragment } from "../plan/fragment.ts";
import type { Frame, Relation } from "./frame.ts";
import type { Bucketing } from "./sources/source.ts";

export interface Rows {
  readonly columns: readonly Column[];
  readonly rows: Record<string, unknown>[];
}

/** The last stage of a query, still without its output. The root of `fragment` is a `sql` node. */
export interface PlannedTable {
  /** A name that repeats gets a suffix, as in `id_1`. */
  readonly columns: readonly Column[];
  readonly fragment: Fragment;
  readonly bucketing?: Bucketing;
}

const later = (...given: unknown[]): Promise<never> =>
  Promise.reject(new Error(`Not written yet: ${given.length}`));

/** A query that ends in `LIMIT` computes only as many partitions as it takes. */
export const collectRows = (call: Call, frame: Frame, exact: boolean): Promise<Rows> =>
  later(call, frame, exact);
export async function* iterateRows(
  call: Call,
  frame: Frame,
  exact: boolean,
): AsyncGenerator<Record<string, unknown>> {
  yield later(call, frame, exact);
}
/** With no guessed types, so it may have to survey the inputs. */
export const settledColumns = (call: Call, frame: Frame): Promise<readonly Column[]> => later(call, frame);
export const explainFrame = (call: Call, frame: Frame): Promise<string> => later(call, frame);
export const unpersist = (call: Call, relation: Relation): void => void later(call, relation);
/** If `work` fails and a guess about an input turns out wrong, it is called again with a new plan. */
export const withTable = <R>(
  action: Action,
  frame: Frame,
  work: (table: PlannedTable) => Promise<R>,
): Promise<R> => later(action, frame, work);
