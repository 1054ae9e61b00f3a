/** Takes a DataFrame from its SQL to the last pipeline of its stages. */
import { FanwiseError } from "../../../core/errors.ts";
import type { Column } from "../../../core/sql/types.ts";
import type { Planner } from "../../plan/planner.ts";
import { checkNoSecret } from "../../ship/no-secrets.ts";
import { type ActionBinder, withDistinctNames } from "../binder.ts";
import type { Frame } from "../frame.ts";
import { Unsupported } from "./expr.ts";
import { logicalPlan } from "./logical.ts";
import type { Op, OpOf } from "./op.ts";
import { planScans } from "./scans/index.ts";
import { Mover } from "./spread/mover.ts";
import { limitEach } from "./spread/order.ts";
import { type Pipeline, withStep } from "./spread/pipeline.ts";
import { Spreader } from "./spread/spread.ts";

export interface Compiled {
  readonly columns: readonly Column[];
  readonly pipeline: Pipeline;
  readonly mover: Mover;
  /** If set, the answer is this many of the first rows. */
  readonly take?: number;
}

export interface CompileOptions {
  /** Every action that gives this object gets the same rows. */
  readonly keptBy?: object;
  /** The caller can stop once it has enough rows. */
  readonly canTake?: boolean;
}

export async function compile(
  binder: ActionBinder,
  planner: Planner,
  frame: Frame,
  { keptBy, canTake }: CompileOptions = {},
): Promise<Compiled> {
  const { sql, action } = binder;
  checkNoSecret(Buffer.from(await binder.sqlOf(frame)), () => "The query");
  const columns = withDistinctNames(await binder.columnsOf(frame));
  const mover = new Mover(action, planner, frame.label, sql.numberOf(keptBy ?? frame));
  const spread = async (op: Op): Promise<Compiled> => {
    const scans = await planScans(op, mover);
    const spreader = new Spreader(mover, scans, (relation) => persisted(binder, planner, relation));
    const taken = canTake ? withoutLimit(op) : undefined;
    const pipeline = await spreader.spread(taken?.op ?? op);
    if (taken === undefined) return { columns, mover, pipeline };
    return { columns, mover, pipeline: limitEach(pipeline, taken.count), take: Number(taken.count) };
  };
  const op = await (keptBy
    ? binder.derive(sql.plans, keptBy, (own) => logicalPlan(own, frame))
    : logicalPlan(binder, frame));
  return spread(op)
    .catch(async (error: unknown) => {
      if (!(error instanceof Unsupported)) throw error;
      return spread(await logicalPlan(binder, frame, error.message));
    })
    .catch((error: unknown) => {
      if (!(error instanceof Unsupported)) throw error;
      throw new FanwiseError("SQL_ERROR", `The query has ${error.message}. Cast it, or leave it out.`);
    });
}

/** For a query that ends in a plain `LIMIT`. */
function withoutLimit(op: Op): { op: Op; count: bigint } | undefined {
  if (op.kind === "project") {
    const inner = withoutLimit(op.input);
    return inner && { ...inner, op: { ...op, input: inner.op } };
  }
  if (op.kind !== "limit" || op.count === undefined || op.offset > 0 || op.input.kind === "sort")
    return undefined;
  return { op: op.input, count: op.count };
}

/** Its plan does not depend on the query that reads it, so each finds the same stage. */
async function persisted(
  binder: ActionBinder,
  planner: Planner,
  relation: OpOf<"persisted">["relation"],
): Promise<Pipeline> {
  const { pipeline, mover } = await compile(binder, planner, relation.input, { keptBy: relation });
  if (binder.sql.unpersisted.has(relation)) return pipeline;
  const stored = mover.store(pipeline, "persist", "cache");
  const { persisted: keepers, executor } = binder.action.session;
  if (!mover.isDry) keepers.set(relation, (keepers.get(relation) ?? new Set()).add(stored.stage));
  const known = executor.outputs.isComplete(stored.stage) ? await mover.measured(stored) : stored;
  return withStep(known, "read persisted");
}
