import { resolve } from "node:path";
import { findResumable, resumeElsewhere, resumeHere, type ResumeOptions } from "../runs/control.ts";
import { driverStateOf } from "../runs/list-drivers.ts";
import { printDetached, printResult } from "./job-output.ts";

export interface ResumeFlags extends ResumeOptions {
  readonly detach?: boolean;
}

export async function resumeCommand(name: string, { detach, ...options }: ResumeFlags): Promise<number> {
  const found = await findResumable(name, options);
  const { runId, status, cwd } = found.record;
  const note = (text: string): unknown => options.quiet || process.stderr.write(`${text}\n`);
  if (status === "succeeded") note(`Run ${runId} has succeeded already.`);
  else if (status === "running" && driverStateOf(found.record) === "started")
    note(`Run ${runId} may still have a driver. If so, that one stops.`);
  if (detach) return printDetached(await resumeElsewhere(found, options), options);

  const report = options.report && resolve(options.report);
  if (status !== "succeeded" && cwd !== undefined) process.chdir(cwd);
  return printResult(options, (runner, signal) =>
    resumeHere(found, { quiet: false, ...options, report, signal }, runner),
  );
}
