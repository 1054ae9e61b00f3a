/** Runs the `sql` node of a task. */
import { readRows } from "../duck/rows.ts";
import type { Flow, TaskResult } from "../messages.ts";
import type { Column } from "../sql/types.ts";
import type { Batches, Slice, SqlJunction } from "../stage.ts";
import type { Intake } from "../task/intake.ts";
import type { Runtime } from "../task/runtime.ts";
import { REPLAY_SHARE_MAX } from "../task/unit-reader.ts";
import { isTable } from "../task/units.ts";
import { Watch } from "./give-up.ts";
import { type Evaluate, slicesOf, textOf } from "./query-text.ts";
import { Site } from "./site.ts";
import { ALL } from "../task/stretches.ts";

export type { Evaluate };

/** A query whose inputs are ready. */
export interface OpenQuery {
  /** A `SELECT`, to be run once. Its columns are `c0`, `c1` and so on. */
  readonly sql: string;
  readonly columns: readonly Column[];
  readonly site: Site;
}

export async function* queryRows(
  node: SqlJunction,
  slice: Slice,
  runtime: Runtime,
  evaluate: Evaluate,
  intake?: Intake,
): Batches {
  if (!intake || !node.isOrderly) return yield* rowsOf(node, slice, runtime, evaluate, intake);
  if (!(await intake.enter(slice))) return;
  const { timing } = intake;
  const startMs = timing.now();
  let queryMs = 0;
  async function* timed(): Batches {
    let askedMs = timing.now();
    for await (const batch of rowsOf(node, slice, runtime, evaluate)) {
      queryMs += timing.now() - askedMs;
      yield batch;
      askedMs = timing.now();
    }
  }
  yield* intake.pass(timed(), {
    stretch: ("stretch" in slice && slice.stretch) || ALL,
    isWorthCutting: () => queryMs < REPLAY_SHARE_MAX * (timing.now() - startMs),
  });
}

async function* rowsOf(
  node: SqlJunction,
  slice: Slice,
  runtime: Runtime,
  evaluate: Evaluate,
  intake?: Intake,
): Batches {
  const run = await QueryRun.open(node, [slice], runtime, intake);
  if (run === undefined) return;
  try {
    const sql = await run.begin(evaluate);
    for await (const batch of readRows(run.site.duck, sql, node.columns, node.exact ?? false)) {
      await run.watch?.settle();
      yield batch;
    }
    await run.site.check();
  } catch (error) {
    await run.fail(error);
  } finally {
    await run.close();
  }
}

/** For an output that takes the table whole. */
export async function withQuery(
  node: SqlJunction,
  slices: readonly Slice[],
  runtime: Runtime,
  evaluate: Evaluate,
  work: (query: OpenQuery) => Promise<TaskResult>,
  intake?: Intake,
): Promise<TaskResult> {
  const run = await QueryRun.open(node, slices, runtime, intake);
  if (run === undefined) return {};
  try {
    const result = await work({ sql: await run.begin(evaluate), columns: node.columns, site: run.site });
    await run.site.check();
    return result;
  } catch (error) {
    await run.fail(error);
    return {};
  } finally {
    await run.close();
  }
}

class QueryRun {
  readonly site: Site;
  readonly watch: Watch | undefined;
  private readonly node: SqlJunction;
  private readonly slices: readonly Slice[];
  private readonly intake: Intake | undefined;
  private readonly before: readonly Flow[];

  private constructor(
    node: SqlJunction,
    slices: readonly Slice[],
    site: Site,
    intake?: Intake,
    watch?: Watch,
  ) {
    this.node = node;
    this.slices = slices;
    this.site = site;
    this.intake = intake;
    this.watch = watch;
    this.before = flowsOf(site).map((flow) => ({ ...flow }));
  }

  /** Gives nothing if all its input is handed back. */
  static async open(
    node: SqlJunction,
    slices: readonly Slice[],
    runtime: Runtime,
    intake?: Intake,
  ): Promise<QueryRun | undefined> {
    const input = node.streams === undefined ? undefined : node.inputs[node.streams];
    const hasRows = input && isTable(input) && (input.kind !== "table" || input.scan.format === "parquet");
    const streamed = slices.flatMap((slice) => slicesOf(slice, node.streams));
    const watch = intake && hasRows ? new Watch(intake, streamed) : undefined;
    if (watch && !(await watch.enter())) return undefined;
    if (watch?.isForced(runtime.attempt)) return void watch.handBack();
    return new QueryRun(node, slices, await Site.open(runtime), intake, watch);
  }

  /** Readies the inputs, and gives the query. */
  async begin(evaluate: Evaluate): Promise<string> {
    const { site, watch, before } = this;
    const sql = await textOf(this.node, this.slices, site, evaluate, this.intake);
    if (watch) site.checks.unshift(() => watch.settle());
    watch?.start(
      site,
      flowsOf(site).reduce((sum, { records }, at) => sum + records - before[at].records, 0),
    );
    return sql;
  }

  /** Throws, unless the query was given up. */
  async fail(error: unknown): Promise<void> {
    const { site, watch, before } = this;
    await watch?.end();
    if (!watch?.hasInterrupted) throw await site.explain(error);
    for (const [at, flow] of flowsOf(site).entries()) flow.records = before[at].records;
    watch.handBack();
  }

  async close(): Promise<void> {
    await this.watch?.end();
    await this.site.close();
  }
}

function flowsOf({ runtime: { metrics } }: Site): Flow[] {
  return [metrics.input, metrics.shuffleRead, metrics.cacheRead];
}
