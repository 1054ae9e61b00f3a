import { decodeFrame, splitFrames } from "../core/blocks/frames.ts";
import { readBlocks } from "../core/blocks/read.ts";
import { mapConcurrently } from "../core/concurrently.ts";
import { RESULT_BYTES_MAX, STORE_REQUESTS_AT_ONCE } from "../core/limits.ts";
import { flatten } from "../core/operators/operator.ts";
import { resultBytesOf, resultFault } from "../core/result-size.ts";
import type { Label, Output } from "../core/stage.ts";
import { Gauge } from "./adapt/gauge.ts";
import { checkHeap } from "./heap.ts";
import { explainStages } from "./plan/explain.ts";
import type { Survey } from "./plan/facts.ts";
import type { Fragment, Stage } from "./plan/fragment.ts";
import type { Plan } from "./plan/plan.ts";
import { type Facts, Planner } from "./plan/planner.ts";
import type { JobReport } from "./report/report.ts";
import type { Part } from "./schedule/outputs.ts";
import type { Session } from "./session.ts";
import { planRows } from "./sql/rows.ts";

/** As in Spark: each round of `take` tries this many times the partitions of the one before. */
const TAKE_GROWTH = 4;
/** But no more than should give half again the records that it lacks, or else this much. */
const TAKE_ROUND_BYTES = RESULT_BYTES_MAX / 32;
/** What a record takes in the array of all. */
const SLOT_BYTES = 8;

/** One call of an action: it plans, runs the last stage as often as it likes, and reads what comes back. */
export class Action {
  readonly session: Session;
  readonly label: Label;
  readonly planner: Planner;
  private readonly ownStages: Stage[] = [];
  private report: JobReport | undefined;
  private steps = 0;
  private time: Promise<number> | undefined;

  constructor(session: Session, label: Label) {
    const { stages, shipper, persisted, options, terms } = session;
    const rows: Facts["rows"] = (plan, planner) => planRows(this, planner, plan);
    const facts = session.onPlan ? session.facts.assumed(rows) : session.facts.through(this.survey, rows);
    const gauge =
      session.isAdaptive && !session.onPlan ? new Gauge(session, (stage) => this.run(stage)) : undefined;
    this.session = session;
    this.label = label;
    this.planner = new Planner({
      stages,
      facts,
      shipper,
      terms,
      persisted,
      partitions: options.partitions,
      gauge,
    });
  }

  readonly survey: Survey = async (fragment, label) => {
    const stage = this.close(fragment, { kind: "result" }, label);
    return joined(await this.decode(await this.run(stage, undefined, true)));
  };

  /** For an iterator, which hands over to the body several times. */
  step<R>(work: () => Promise<R>): Promise<R> {
    return this.session.inTurn(this.label, work, this.steps++);
  }

  /** What SQL's `now()` gives. */
  async now(): Promise<Date> {
    return new Date(await (this.time ??= this.session.see(this.label, "now", async () => Date.now())));
  }

  /** Plans without leaving a trace, and assumes what only tasks could find out. */
  async explain(plan: (planner: Planner) => Promise<Fragment>): Promise<string> {
    const { executor } = this.session;
    const stages = this.session.stages.fork();
    const facts = this.session.facts.assumed((rows, planner) => planRows(this, planner, rows));
    const fragment = await plan(new Planner({ ...this.planner.env, stages, facts, gauge: undefined }));
    return explainStages(
      stages.close(fragment, { kind: "result" }, this.label),
      (stage) => stage === executor.stages.get(stage.id) && executor.outputs.isComplete(stage),
    );
  }

  /** Whether this planner must do without tasks. */
  isDry(planner: Planner): boolean {
    return planner !== this.planner || this.session.onPlan !== undefined;
  }

  fragmentOf(plan: Plan): Promise<Fragment> {
    return this.planner.fragmentOf(plan);
  }

  async stageOf(plan: Plan, output: Output = { kind: "result" }): Promise<Stage> {
    const stage = this.close(await this.fragmentOf(plan), output, this.label);
    this.open();
    return stage;
  }

  /** All records of a plan, in the order of their partitions. */
  async collect<T>(plan: Plan): Promise<T[]> {
    return this.fetch(await this.stageOf(plan));
  }

  async fetch<T>(stage: Stage, partitions?: readonly number[]): Promise<T[]> {
    return joined(await this.decode(await this.run(stage, partitions))) as T[];
  }

  /** Computes only as many partitions as it takes. */
  async fetchFirst<T>(stage: Stage, count: number): Promise<T[]> {
    const batches: unknown[][] = [];
    for (let next = 0, width = 1, found = 0, bytes = 0; found < count && next < stage.partitions;) {
      const partitions = Array.from({ length: Math.min(width, stage.partitions - next) }, () => next++);
      const parts = await this.run(stage, partitions);
      for (const part of parts) bytes += resultBytesOf(part);
      for (const batch of await this.decode(parts)) {
        batches.push(batch.length > count - found ? batch.slice(0, count - found) : batch);
        if ((found += batch.length) >= count) break;
      }
      const fault = resultFault(0, Math.min(found, count));
      if (fault) throw fault;
      const growth = Math.max((1.5 * (count - found)) / found, TAKE_ROUND_BYTES / bytes);
      width = Math.min(width * TAKE_GROWTH, Math.ceil(next * growth));
    }
    return joined(batches) as T[];
  }

  async run(stage: Stage, partitions?: readonly number[], isSurvey = false): Promise<Part[]> {
    const parts = await this.compute(stage, partitions, isSurvey);
    await this.session.followUps.run(stage);
    return parts;
  }

  private compute(
    stage: Stage,
    partitions: readonly number[] | undefined,
    isSurvey: boolean,
  ): Promise<Part[]> {
    const wanted = partitions ?? Array.from({ length: stage.partitions }, (_, partition) => partition);
    const { executor, journal, onPlan } = this.session;
    if (onPlan) return new Promise(() => onPlan(this.label, stage, isSurvey));
    const request = { stage, partitions: wanted, report: this.open(), isSurvey };
    if (journal === undefined) return executor.run(request);
    const id = journal.sights.idFor(this.label, [journal.attempts.codeOf(stage), wanted[0], wanted.length]);
    if (journal.past.seen.has(id)) journal.attempts.credit(executor.totals, (job) => job === id);
    return journal.sights.unlessFailed(id, () => executor.run({ ...request, id }));
  }

  /** Gives the action its entry in the report. One that only plans, such as `getNumPartitions`, has none. */
  open(): JobReport {
    return (this.report ??= this.session.recorder.beginAction(this.label));
  }

  release(): void {
    for (const stage of this.ownStages.splice(0)) this.session.executor.forget(stage, true);
    if (this.report) this.session.recorder.endAction(this.report);
  }

  /** Ends a fragment as a stage that only this action runs. */
  close(fragment: Fragment, output: Output, label: Label): Stage {
    const stage = this.session.stages.close(fragment, output, label);
    this.ownStages.push(stage);
    return stage;
  }

  private async decode(results: readonly Part[]): Promise<unknown[][]> {
    const { store, shipper } = this.session;
    const partitions = await mapConcurrently(
      results,
      STORE_REQUESTS_AT_ONCE,
      async ({ frames = "", blocks }) => {
        const batches: unknown[][] = [];
        const keep = (batch: unknown[]): void => {
          batches.push(batch);
          checkHeap();
        };
        for await (const frame of splitFrames([Buffer.from(frames, "base64")]))
          keep(decodeFrame(frame, shipper.classes));
        for await (const batch of readBlocks(blocks, store, shipper.classes)) keep(batch);
        return batches;
      },
    );
    return partitions.flat();
  }
}

function joined(batches: readonly unknown[][]): unknown[] {
  checkHeap(SLOT_BYTES * batches.reduce((count, { length }) => count + length, 0));
  return flatten(batches);
}
