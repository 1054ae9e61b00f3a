import { decodeFrame, splitFrames } from "../core/blocks/frames.ts";
import { readBlocks } from "../core/blocks/read.ts";
import { mapConcurrently } from "../core/concurrently.ts";
import { STORE_REQUESTS_AT_ONCE } from "../core/limits.ts";
import type { TaskResult } from "../core/messages.ts";
import { flatten } from "../core/operators/operator.ts";
import type { Label, Output } from "../core/stage.ts";
import type { Fragment, Stage } from "./plan/fragment.ts";
import type { Plan } from "./plan/plan.ts";
import { Planner } from "./plan/planner.ts";
import type { JobReport } from "./report/report.ts";
import type { Session } from "./session.ts";

/** One call of an action: it plans, runs the last stage as often as it likes, and reads what comes back. */
export class Action {
  readonly session: Session;
  readonly label: Label;
  private readonly planner: Planner;
  private readonly ownStages: Stage[] = [];
  private report: JobReport | undefined;

  constructor(session: Session, label: Label) {
    const { stages, shipper, persisted, options } = session;
    const facts = session.facts.through(async (fragment, survey) => {
      const stage = this.close(fragment, { kind: "result" }, survey);
      return flatten(await this.decode(await this.run(stage, undefined, true)));
    });
    this.session = session;
    this.label = label;
    this.planner = new Planner({ stages, facts, shipper, persisted, partitions: options.partitions });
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

  run(stage: Stage, partitions?: readonly number[], isSurvey = false): Promise<TaskResult[]> {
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

  private async decode(results: readonly TaskResult[]): Promise<unknown[][]> {
    const { store, shipper } = this.session;
    const partitions = await mapConcurrently(
      results,
      STORE_REQUESTS_AT_ONCE,
      async ({ frames = "", blocks = [] }) => {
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
