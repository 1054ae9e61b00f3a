/** From a frame to the stage that gives its rows. */
import type { Column } from "../../core/sql/types.ts";
import type { Action } from "../action.ts";
import type { Fragment, Stage } from "../plan/fragment.ts";
import type { Plan } from "../plan/plan.ts";
import type { Planner } from "../plan/planner.ts";
import { ActionBinder } from "./binder.ts";
import type { Frame } from "./frame.ts";
import { settleAll, withRetry } from "./guesses.ts";
import { compile, type Compiled } from "./plan/compile.ts";

export type Row = Record<string, unknown>;

export interface Rows {
  readonly columns: readonly Column[];
  readonly rows: Row[];
}

/** For a dataset that goes on from a DataFrame's rows. */
export async function planRows(
  action: Action,
  planner: Planner,
  plan: Plan & { kind: "query" },
): Promise<Fragment> {
  const binder = action.isDry(planner) ? await binderOf(action) : await settled(action, plan.frame);
  const compiled = await withRetry(binder, () => compile(binder, planner, plan.frame, { keptBy: plan }));
  return rowsFragment(compiled, plan.exact, true);
}

export async function binderOf(action: Action): Promise<ActionBinder> {
  const duck = await action.session.sql.duck();
  return new ActionBinder(action, duck, async (binder, frame) => (await rowsOf(binder, frame, true)).rows);
}

export async function settled(action: Action, frame: Frame): Promise<ActionBinder> {
  const binder = await binderOf(action);
  await settleAll(binder, () => binder.columnsOf(frame));
  return binder;
}

export async function rowsOf(binder: ActionBinder, frame: Frame, exact: boolean): Promise<Rows> {
  const { action } = binder;
  const compiled = await compile(binder, action.planner, frame, { canTake: true });
  const { columns, take } = compiled;
  const stage = resultStage(action, compiled, exact);
  return {
    columns,
    rows: await (take === undefined ? action.fetch<Row>(stage) : action.fetchFirst<Row>(stage, take)),
  };
}

export function resultStage(action: Action, compiled: Compiled, exact: boolean): Stage {
  action.open();
  return action.close(rowsFragment(compiled, exact), { kind: "result" }, action.label);
}

export function rowsFragment(
  { mover, pipeline, columns }: Compiled,
  exact: boolean,
  feedsCallbacks = false,
): Fragment {
  return mover.fragmentOf(
    pipeline,
    columns.map(({ name }) => name),
    exact,
    feedsCallbacks,
  );
}
