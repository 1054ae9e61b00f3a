/** A workload with its input, ready for any engine. */
import { basename } from "node:path";
import type { Args, Measurement, Workload } from "./workload.ts";

export interface Trial {
  readonly workload: Workload;
  readonly title: string;
  readonly args: Args;
}

export function trialOf(workload: Workload, { input, scale }: { input?: string; scale: number }): Trial {
  const { args, label } = input ? { args: { input }, label: basename(input) } : workload.prepare(scale);
  return { workload, title: `${workload.name} (${label})`, args };
}

/** Makes one run, and gives its answer in the form that is compared. A workload that saves does so to `output`. */
export async function answered(
  { workload, args }: Trial,
  output: string,
  run: (args: Args) => Promise<Measurement>,
): Promise<Measurement> {
  if (workload.takeOutput)
    return { ...(await run({ ...args, output })), answer: workload.takeOutput(output) };
  const measured = await run(args);
  return workload.hasParts ? { ...measured, ...(measured.answer as Partial<Measurement>) } : measured;
}
