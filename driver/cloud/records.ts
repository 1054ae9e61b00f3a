/** What an execution may do to the record of its run. */
import type { RunError } from "../../core/cloud/steps.ts";
import { messageOf } from "../../core/errors.ts";
import { RUN_ERROR_LENGTH_MAX } from "../../core/limits.ts";
import { masked } from "../../core/logs/secrets.ts";
import type { RunRecord } from "../../core/runs/record.ts";
import type { RunStore } from "../../core/runs/run-store.ts";

/** False once the run has been resumed: by a later execution, or by a driver on somebody's machine. */
export function belongsTo({ runId, execution, driver }: RunRecord, name: string): boolean {
  const isDrivenElsewhere = driver?.process !== undefined && driver.number > (execution?.afterDriver ?? 0);
  return name === (execution?.name ?? runId) && !isDrivenElsewhere;
}

/** Ends a run that no driver has ended, unless it no longer belongs to this execution. */
export function endRecord(
  runs: RunStore,
  runId: string,
  execution: string,
  status: "failed" | "cancelled",
  error: RunError,
): Promise<RunRecord> {
  return runs.update(runId, (record) =>
    record.status === "running" && belongsTo(record, execution)
      ? { ...record, status, error, endedAt: new Date().toISOString() }
      : record,
  );
}

/** Short enough for a state's payload and for an event. */
export function runErrorOf(error: unknown): RunError {
  const { name = "Error", message = messageOf(error) } = (error ?? {}) as Partial<RunError>;
  const cut = (text: string): string =>
    Buffer.from(masked(String(text)).slice(0, RUN_ERROR_LENGTH_MAX)).toString();
  return { name: cut(name), message: cut(message) };
}
