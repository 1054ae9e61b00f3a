/**
 * Draws stages in the order that their data flows. A stage's longest chain of parents stays in its column, so a loop
 * of a thousand rounds is no wider than one.
 *
 *     ● Stage 0
 *     │ ● Stage 1
 *     ├─╯
 *     ● Stage 2, reads stages 0 and 1
 */
import { plural } from "../report/progress.ts";
import type { OutputReport, StepReport } from "../report/report.ts";
import { notesFor, outputOf, stepsOf } from "../report/stage-facts.ts";
import { lineageOf } from "../schedule/lineage.ts";
import type { Sources } from "../ship/scripts.ts";
import { notesOf } from "./explain.ts";
import type { Stage } from "./fragment.ts";

/** The steps of a query may be long, and then push only their own place aside. */
const NAME_COLUMNS_MAX = 28;
const AVOIDED = "✓ Shuffle avoided.";

export class StageTree {
  shuffles = 0;
  avoided = 0;
  private readonly sources: Sources;
  private readonly drawn = new Set<Stage>();
  private readonly depths = new Map<Stage, number>();

  constructor(sources: Sources) {
    this.sources = sources;
  }

  /** It leaves out the stages that it has drawn before. */
  draw(last: Stage): string[] {
    for (const stage of lineageOf(last, ({ parents }) => parents))
      this.depths.set(stage, 1 + stage.parents.reduce((most, each) => Math.max(most, this.depthOf(each)), 0));
    return this.branch(last, " ");
  }

  /** `tail` is the line beside the last stage's steps. */
  private branch(last: Stage, tail: string): string[] {
    const trunk: Stage[] = [];
    for (let stage: Stage | undefined = last; stage;) {
      trunk.push(stage);
      this.drawn.add(stage);
      stage = this.newParentsOf(stage).sort((a, b) => this.depthOf(b) - this.depthOf(a))[0];
    }
    return trunk.reverse().flatMap((stage) => {
      const sides = this.newParentsOf(stage).flatMap((parent) =>
        this.drawn.has(parent) ? [] : [...this.branch(parent, "│").map((line) => `│ ${line}`), "├─╯"],
      );
      const bar = stage === last ? tail : "│";
      return [...sides, `● ${headOf(stage)}`, ...this.bodyOf(stage).map((line) => `${bar}   ${line}`)];
    });
  }

  private bodyOf(stage: Stage): string[] {
    const [steps, output] = [stepsOf(stage, this.sources), outputOf(stage)];
    const reasons = steps.flatMap(({ avoidedShuffle }) => avoidedShuffle ?? []);
    const notes = notesFor(stage, this.sources);
    // These are of steps that left nothing to run.
    const idle = notes.splice(notesOf(stage).length);
    this.avoided += reasons.length + idle.length;
    if (output.kind === "shuffle") this.shuffles++;
    const width = Math.min(NAME_COLUMNS_MAX, Math.max(...steps.map(({ name }) => name.length)));
    const linesOf = ({ name, site = "", avoidedShuffle }: StepReport): string[] => [
      `${name.padEnd(width)}  ${site}`.trimEnd(),
      ...(avoidedShuffle ? [`  ${AVOIDED} ${avoidedShuffle}`] : []),
    ];
    return [
      ...steps.flatMap(linesOf),
      ...idle.map((note) => `${AVOIDED} ${note}`),
      ...notes.filter((note) => !reasons.includes(note)).map((note) => `Note: ${note}`),
      `⇒ ${endOf(output)}`,
    ];
  }

  private newParentsOf({ parents }: Stage): Stage[] {
    return parents.filter((parent) => !this.drawn.has(parent));
  }

  private depthOf(stage: Stage): number {
    return this.depths.get(stage) ?? 0;
  }
}

function headOf({ id, partitions, parents }: Stage): string {
  const ids = [...new Set(parents.map((parent) => parent.id))].sort((a, b) => a - b);
  const reads = ids.length === 0 ? "" : `, reads stage${ids.length > 1 ? "s" : ""} ${ids.join(" and ")}`;
  return `Stage ${id}: ${plural(partitions, "partition")}${reads}`;
}

function endOf({ kind, by, reducers = 0, combines }: OutputReport): string {
  if (kind === "shuffle")
    return `Shuffle ${by}, to ${plural(reducers, "partition")}${combines ? ", combining first" : ""}`;
  const ends = {
    held: "Kept for a later stage",
    persist: "Persisted",
    files: "Files",
    result: "To the driver",
  };
  return ends[kind];
}
