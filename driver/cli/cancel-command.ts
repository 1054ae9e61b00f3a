import { cancel } from "../runs/control.ts";
import { type Place, resumeNote } from "../runs/open.ts";
import { printNote } from "./notes.ts";

/** A run that has ended otherwise is no fault: either way, it no longer runs. */
export async function cancelCommand(name: string, place: Place): Promise<number> {
  const { before, after } = await cancel(name, place);
  const { runId, status, job } = after;
  if (status !== "cancelled") printNote(`Run ${runId} had ${status} already.`);
  else printNote(`Run ${runId} ${before.status === "running" ? "is cancelled" : "was cancelled already"}.`);
  if (status === "cancelled" && job !== undefined) printNote(resumeNote(runId, place));
  return 0;
}
