import { decodeFrame, splitFrames } from "../core/blocks/frames.ts";
import { readBlocks } from "../core/blocks/read.ts";
import { mapConcurrently } from "../core/concurrently.ts";
import { STORE_REQUESTS_AT_ONCE } from "../core/limits.ts";
import { flatten } from "../core/operators/operator.ts";
import type { Label, Output } from "../core/stage.ts";
import { Gauge } from "./adapt/gauge.ts";
import { explainStages } from "./plan/explain.ts";
import type { Survey } from "./plan/facts.ts";
import type { Fragment, Stage } from "./plan/fragment.ts";
import type { Plan } from "./plan/plan.ts";
import { Planner } from "./plan/planner.ts";
import type { JobReport } from "./report/report.ts";
import type { Part } from "./schedule/outputs.ts";
import type { Session } from "./session.ts";
import { planRows } from "./sql/rows.ts";

/** As in Spark: each round of `take` tries this many times the partitions of the one before. */
const TAKE_GROWTH = 4;

/** One call of an action: it plans, runs the last stage as often as it likes, and reads what comes back. */
export class Action {
  readonly session: Session;
  readonly label: Label;
  readonly planner: Planner;
  private readonly ownStages: Stage[] = [];
  private report: JobReport | undefined;

  constructor(session: Session, label: Label) {
    const { stages, shipper, persisted, options, terms } = session;
    const facts = session.facts.through(this.survey, (plan, planner) => planRows(this, planner, plan));
    const gauge = session.isAdaptive ? new Gauge(session, (stage) => this.run(stage)) : undefined;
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
    return flatten(await this.decode(await this.run(stage, undefined, true)));
  };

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
    return flatten(await this.decode(await this.run(stage, partitions))) as T[];
  }

  /** Computes only as many partitions as it takes. */
  async fetchFirst<T>(stage: Stage, count: number): Promise<T[]> {
    let records: T[] = [];
    for (let next = 0, width = 1; records.length < count && next < stage.partitions; width *= TAKE_GROWTH) {
      const partitions = Array.from({ length: Math.min(width, stage.partitions - next) }, () => next++);
      records = records.concat(await this.fetch<T>(stage, partitions));
    }
    return records.slice(0, count);
  }

  run(stage: Stage, partitions?: readonly number[], isSurvey = false): Promise<Part[]> {
    const wanted = partitions ?? Array.from({ length: stage.partitions }, (_, partition) => partition);
    return this.session.executor.run(stage, wanted, this.open(), isSurvey);
  }

  /** Gives the action its entry in the report. One that only plans, such as `getNumPartitions`, has none. */
  open(): JobReport {
    return (this.report ??= this.session.recorder.beginAction(this.label.name));
  }

  release(): void {
    for (const stage of this.ownStages.splice(0)) this.session.executor.forget(stage, true);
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
        for await (const frame of splitFrames([Buffer.from(frames, "base64")]))
          batches.push(decodeFrame(frame, shipper.classes));
        for await (const batch of readBlocks(blocks, store, shipper.classes)) batches.push(batch);
        return batches;
      },
    );
    return partitions.flat();
  }
}
