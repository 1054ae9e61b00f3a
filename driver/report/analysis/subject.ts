/** What each check is given, and what it gives. */
import type { Label } from "../../../core/stage.ts";
import type { Answer, Finding, StageReport, TaskReport } from "../report.ts";
import type { Clues } from "./clues.ts";
import type { Occupancy } from "./measure.ts";

/** The run as a whole. */
export interface Scene {
  readonly durationMs: number;
  readonly concurrency: number;
  readonly isAdaptive: boolean;
  /** About what it takes to start a task and to store its output. */
  readonly invokeMs: number;
  /** A loss of less time is noise, or not worth a user's thought. */
  readonly floorMs: number;
  readonly occupancy: Occupancy;
  readonly subjects: readonly Subject[];
  /** Gives a call's place as the user knows it. */
  place(label: Label): string | undefined;
}

/** One stage that has had a task. */
export interface Subject {
  readonly stage: StageReport;
  readonly clues: Clues;
  /** The stages that it reads, in whichever action they ran. */
  readonly parents: readonly Subject[];
  readonly accepted: readonly TaskReport[];
  readonly startMs: number;
  readonly endMs: number;
}

/** Something that is, or was, wrong with a stage. */
export interface Issue extends Omit<Finding, "message" | "stage" | "summary" | "remedy"> {
  readonly subject: Subject;
  /** A sentence with its figures. */
  readonly summary: string;
  /** The same in a few words, to follow "Yes: ". */
  readonly brief: string;
  readonly remedy: string | undefined;
  readonly isMended: boolean;
  /** About the time that it cost, or would have cost. */
  readonly weightMs: number;
  readonly task?: TaskReport;
}

/** What a check finds in all stages, and what it says if that is nothing. */
export interface Check {
  readonly issues: readonly Issue[];
  readonly fine: Pick<Answer, "text" | "evidence" | "stage">;
}

export function longestOf({ subjects }: Scene): Subject {
  return subjects.reduce((a, b) => (b.endMs - b.startMs > a.endMs - a.startMs ? b : a));
}

/** The place of the first step with one of these names, or else of the stage's first. */
export function siteOf({ stage: { steps = [] } }: Subject, names: RegExp = /^/): string | undefined {
  return (steps.find(({ name, site }) => site && names.test(name)) ?? steps.find(({ site }) => site))?.site;
}

/** What fanwise did about a partition that ran as this many pieces. `outcome` is what came of cutting it. */
export function doneAbout(
  { clues }: Subject,
  pieces: number,
  { isAdaptive }: Scene,
  outcome: string,
): string {
  if (pieces > 1) return `fanwise cut it into ${pieces} pieces, and ${outcome}.`;
  if (!isAdaptive) return "fanwise left it whole, as the run has --no-adaptive.";
  return clues.canStop
    ? "fanwise left it whole, as it saw no cut that would pay."
    : "fanwise could not cut it, as a step needs a whole key, file or partition in one task.";
}
