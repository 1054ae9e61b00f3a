import { driveRun } from "../runs/drive.ts";
import { openRuns, type Place } from "../runs/open.ts";
import { printResult } from "./job-output.ts";

export interface DriveFlags extends Place {
  readonly report?: string;
}

/** What a detached process runs. Unlike `resume`, it leaves a run alone that was cancelled while the process started. */
export async function driveCommand(runId: string, { report, ...place }: DriveFlags): Promise<number> {
  const runs = await openRuns(place);
  return printResult(place, (runner, signal) => driveRun(runs, runId, { report, signal }, runner));
}
