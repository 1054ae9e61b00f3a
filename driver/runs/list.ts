/**
 * The newest runs of a store, without reading every record. A record is written when its run is made and after, so
 * they are read latest write first, until the rest were all written before the oldest run that is wanted.
 */
import { inOrder } from "../../core/concurrently.ts";
import { FanwiseError, hasCode } from "../../core/errors.ts";
import { S3_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import { maskedArgs } from "../../core/logs/secrets.ts";
import type { RunRecord, RunStatus } from "../../core/runs/record.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import { listAll } from "../../core/store/store.ts";
import { type DriverState, driverStateOf } from "./list-drivers.ts";

export interface RunSummary extends RunRecord {
  /** Only while the status is `running`. */
  readonly driverState?: DriverState;
}

export interface RunFilter {
  /** @default - all */
  readonly limit?: number;
  readonly status?: RunStatus;
}

interface IndexEntry {
  readonly runId: string;
  readonly url: string;
  readonly modifiedMs: number;
}

/** A record that is damaged, or of a newer release. */
interface Fault extends IndexEntry {
  readonly error: FanwiseError;
}

/** S3 gives the time of a write in whole seconds. */
const MODIFIED_GRAIN_MS = 1000;

/** The latest write first. */
export async function indexOf(runs: RunStore): Promise<IndexEntry[]> {
  const objects = await listAll(runs.store, runs.indexFolder);
  const entries = objects.flatMap(({ url, modifiedMs }) => {
    const runId = /^.([A-Za-z0-9][\w-]{0,79})\.json$/.exec(url.slice(runs.indexFolder.length))?.[1];
    return runId === undefined ? [] : [{ runId, url, modifiedMs }];
  });
  return entries.sort((a, b) => b.modifiedMs - a.modifiedMs);
}

/** `total` counts every run of the store. */
export async function newestRuns(
  runs: RunStore,
  { limit = Infinity, status }: RunFilter,
): Promise<{ found: RunSummary[]; faults: Fault[]; total: number }> {
  const index = await indexOf(runs);
  const faults: Fault[] = [];
  let found: RunRecord[] = [];
  // How far a writer's clock has been seen to be ahead of the store's.
  let aheadMs = 0;
  let oldestMs = -Infinity;
  const reads = inOrder(
    index,
    S3_REQUESTS_AT_ONCE,
    async (entry) => [entry, await read(runs, entry)] as const,
  );
  for await (const [entry, record] of reads) {
    if (entry.modifiedMs + MODIFIED_GRAIN_MS + aheadMs < oldestMs) break;
    if (record instanceof FanwiseError) faults.push({ ...entry, error: record });
    else if (record !== undefined) {
      aheadMs = Math.max(aheadMs, Date.parse(record.createdAt) - entry.modifiedMs);
      if (status !== undefined && record.status !== status) continue;
      // Sorting now and then is enough: a bound that lags only reads a few more.
      if (found.push(record) % limit !== 0) continue;
      found = found.sort(newestFirst).slice(0, limit);
      oldestMs = Date.parse(found[limit - 1].createdAt);
    }
  }
  return { found: found.sort(newestFirst).slice(0, limit).map(summaryOf), faults, total: index.length };
}

export function warningOf({ runId, error }: Fault): string {
  return `Run ${runId} is left out. ${error.message}`;
}

export function summaryOf(record: RunRecord): RunSummary {
  const { runId, status, ...rest } = record;
  return {
    runId,
    status,
    ...(status === "running" && { driverState: driverStateOf(record) }),
    ...rest,
    args: maskedArgs(record.args),
  };
}

/** Gives nothing for a record that was deleted since the listing. */
async function read(runs: RunStore, { runId }: IndexEntry): Promise<RunRecord | FanwiseError | undefined> {
  try {
    return await runs.read(runId);
  } catch (error) {
    if (hasCode(error, "RUN_NOT_FOUND")) return undefined;
    if (hasCode(error, "CORRUPT_DATA", "NEWER_FORMAT")) return error;
    throw error;
  }
}

/** Times in ISO 8601 sort as text. */
function newestFirst(a: RunRecord, b: RunRecord): number {
  const [first, second] = a.createdAt === b.createdAt ? [a.runId, b.runId] : [a.createdAt, b.createdAt];
  return first < second ? 1 : -1;
}
