/** Frees what runs have left in a store. It removes only what it can tell to be fanwise's, and no longer needed. */
import { mapConcurrently } from "../../core/concurrently.ts";
import { SCRATCH_FOLDERS } from "../../core/deployment.ts";
import { SCRATCH_DAYS, STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { RunRecord } from "../../core/runs/record.ts";
import { RUNS_FOLDER, type RunStore } from "../../core/runs/run-store.ts";
import { isS3, joinUrl } from "../../core/store/url.ts";
import { pathIn } from "../catalog/read-folder.ts";
import { UPLOAD_REUSE_MS_MAX } from "../catalog/uploads.ts";
import { findLeftovers, isOver, type Leftovers, type Sweep } from "./clean-scratch.ts";
import { type Item, openShelf } from "./clean-shelf.ts";
import { indexOf, newestRuns } from "./list.ts";

export interface CleanOptions {
  /** Runs that ended longer ago go too. */
  readonly olderThanMs?: number;
  readonly dryRun?: boolean;
  readonly nowMs?: number;
}

export type Kind = "scratch" | "staged" | "uploads" | "runs" | "bundles";

export interface Cleaned extends Pick<Leftovers, "live" | "unknown" | "outside"> {
  readonly freed: Record<Kind, { readonly files: number; readonly bytes: number }>;
  /** Those that were removed for their age. */
  readonly runIds: readonly string[];
  readonly warnings: readonly string[];
}

const SCRATCH_MS = SCRATCH_DAYS * 86_400_000;

export async function clean(runs: RunStore, options: CleanOptions = {}): Promise<Cleaned> {
  const { olderThanMs, dryRun: isDry = false, nowMs = Date.now() } = options;
  const shelf = await openShelf(runs.store, runs.root);
  const { found, faults } = await newestRuns(runs, {});
  const warnings = faults.map(({ runId, error }) => `Run ${runId} is left alone. ${error.message}`);
  const liveSinceMs = found.reduce(
    (first, record) => (isOver(record) ? first : Math.min(first, Date.parse(record.createdAt))),
    Infinity,
  );
  const sweep: Sweep = {
    runs,
    shelf,
    records: new Map(found.map((record) => [record.runId, record])),
    unreadable: new Set(faults.map(({ runId }) => runId)),
    // It may be that of a `connect()` that is idle, so it goes only on request.
    strayBeforeMs:
      olderThanMs === undefined
        ? -Infinity
        : Math.min(liveSinceMs, nowMs - Math.max(olderThanMs, SCRATCH_MS)),
    isDry,
    warn: (message) => void warnings.push(message),
  };
  async function free(items: readonly Item[]): Promise<Cleaned["freed"][Kind]> {
    if (!isDry) await shelf.remove(items);
    return { files: items.length, bytes: items.reduce((sum, { size }) => sum + size, 0) };
  }

  const beforeMs = olderThanMs === undefined ? undefined : nowMs - olderThanMs;
  // Before any journal is written to, which would make its run look young.
  const aged = beforeMs === undefined ? [] : await agedRuns(sweep, beforeMs);
  const { scratch, staged, ...kept } = await findLeftovers(sweep);
  const freed = {
    scratch: await free(scratch),
    staged: await free(staged),
    uploads: await free(
      await oldUploads(sweep, Math.min(nowMs - SCRATCH_MS, liveSinceMs - UPLOAD_REUSE_MS_MAX)),
    ),
  };
  const { runIds, data, index } = await filesOfRuns(aged, sweep);
  // The record goes last, so that a `clean` that is cut short finds the run again.
  const gone = { runs: await free([...data, ...index]) };
  const bundles = await free(
    beforeMs === undefined ? [] : await unusedBundles(sweep, new Set(runIds), beforeMs),
  );
  return { freed: { ...freed, ...gone, bundles }, runIds, ...kept, warnings };
}

/** Only tasks on Lambda need copies of local files, so a folder of that name on a disk is the user's. */
async function oldUploads({ runs, shelf }: Sweep, beforeMs: number): Promise<Item[]> {
  const folder = joinUrl(runs.root, SCRATCH_FOLDERS.inputs);
  const items = isS3(runs.root) ? await shelf.files(SCRATCH_FOLDERS.inputs) : [];
  return items.filter(
    ({ url, modifiedMs }) => modifiedMs < beforeMs && /^[0-9a-f]{64}\/[^/]+$/.test(pathIn(folder, url)),
  );
}

/** A dead driver's run ended when it last wrote. */
async function agedRuns({ shelf, records }: Sweep, beforeMs: number): Promise<RunRecord[]> {
  const over = [...records.values()].filter(isOver);
  const areOld = await mapConcurrently(
    over,
    STORE_REQUESTS_AT_ONCE,
    async ({ runId, endedAt, createdAt }) => {
      if (Date.parse(endedAt ?? createdAt) > beforeMs) return false;
      const files = endedAt === undefined ? await shelf.files(RUNS_FOLDER, "data", runId) : [];
      return files.every(({ modifiedMs }) => modifiedMs <= beforeMs);
    },
  );
  return over.filter((_, at) => areOld[at]);
}

/** A trigger's run keeps its record, which stops a late copy of its event. It only gives up its job. */
async function filesOfRuns(
  aged: readonly RunRecord[],
  { runs, shelf, isDry }: Sweep,
): Promise<{ runIds: string[]; data: Item[]; index: Item[] }> {
  const candidates = aged.filter(({ trigger, job }) => !trigger || job !== undefined);
  const records = candidates.length > 0 ? await shelf.files(RUNS_FOLDER, "index") : [];
  const byName = new Map(records.map((item) => [pathIn(runs.indexFolder, item.url), item]));
  const all = await mapConcurrently(candidates, STORE_REQUESTS_AT_ONCE, async (was) => {
    const { runId, trigger } = was;
    const record = byName.get(`${runId}.json`);
    if (record === undefined) return [];
    const isSame = (now: RunRecord): boolean => isOver(now) && now.endedAt === was.endedAt;
    const now = isDry
      ? was
      : await runs.update(runId, (old) => (isSame(old) && trigger ? { ...old, job: undefined } : old));
    if (!isSame(now)) return [];
    return [{ runId, data: await shelf.files(RUNS_FOLDER, "data", runId), index: trigger ? [] : [record] }];
  });
  const gone = all.flat();
  return {
    runIds: gone.map(({ runId }) => runId),
    data: gone.flatMap(({ data }) => data),
    index: gone.flatMap(({ index }) => index),
  };
}

async function unusedBundles(sweep: Sweep, gone: ReadonlySet<string>, beforeMs: number): Promise<Item[]> {
  const { runs, shelf, records, unreadable } = sweep;
  // Any of them may be that run's.
  if (unreadable.size > 0) return [];
  const bundles = await shelf.files(RUNS_FOLDER, "jobs");
  // A run that has begun since may have found its bundle there already.
  const fresh = (await indexOf(runs)).filter(({ runId }) => !records.has(runId));
  const all = [
    ...records.values(),
    ...(await mapConcurrently(fresh, STORE_REQUESTS_AT_ONCE, ({ runId }) => runs.read(runId))),
  ];
  const used = new Set(all.filter(({ runId }) => !gone.has(runId)).map(({ job }) => job));
  return bundles.filter(({ url, modifiedMs }) => {
    const name = /^([0-9a-f]{32})\.json$/.exec(pathIn(joinUrl(runs.root, RUNS_FOLDER, "jobs"), url))?.[1];
    return name !== undefined && !used.has(name) && modifiedMs <= beforeMs;
  });
}
