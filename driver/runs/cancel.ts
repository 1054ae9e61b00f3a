import { mapConcurrently } from "../../core/concurrently.ts";
import { commitTag } from "../../core/formats/part-names.ts";
import { CANCEL_POLL_MS, CANCEL_WAIT_MS, STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { RunRecord } from "../../core/runs/record.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import { allScratchFolders } from "../../core/scratch.ts";
import { type Clock, pause, REAL_CLOCK } from "../clock.ts";
import type { PastWrite } from "../journal/past.ts";
import { cancelled, Keeper } from "./keeper.ts";
import { driverStateOf } from "./list-drivers.ts";

/** Ends a run as cancelled, whether its driver is alive, dead or yet to start. Gives its record once it has ended. */
export async function cancelRun(runs: RunStore, runId: string, clock?: Clock): Promise<RunRecord> {
  let record = await runs.read(runId);
  if (record.status !== "running") return record;
  await runs.store.put(runs.urlOf(runId, "cancel"), new Uint8Array());
  const waitsFor = ({ status }: RunRecord): boolean =>
    status === "running" && driverStateOf(record) === "started";
  for (let waitedMs = 0; waitedMs < CANCEL_WAIT_MS && waitsFor(record); waitedMs += CANCEL_POLL_MS / 4) {
    await pause(clock ?? REAL_CLOCK, CANCEL_POLL_MS / 4);
    record = await runs.read(runId);
  }
  if (record.status !== "running") return record;
  // A driver that has not answered must not go on either.
  const hasJournal = record.job !== undefined && record.driver !== undefined;
  const keeper = hasJournal
    ? await Keeper.takeOver(runs, record, { clock, invokeMs: 0, isCoordinator: false })
    : undefined;
  const clears = record.options.keep !== true;
  await keeper?.journal?.end(undefined, clears);
  const { name, message } = cancelled();
  const ended = await runs.update(runId, (old) =>
    old.status === "running"
      ? { ...old, status: "cancelled", error: { name, message }, endedAt: new Date().toISOString() }
      : old,
  );
  if (record.driver === undefined) return ended;
  for (const write of keeper?.journal?.past.writes.values() ?? []) await tidy(runs, write);
  const folders = clears ? allScratchFolders({ id: runId, store: runs.root }) : [];
  await mapConcurrently(folders, STORE_REQUESTS_AT_ONCE, (folder) => runs.store.clear(folder));
  return ended;
}

/** A sealed write may yet take effect, so the files that it has published stay. */
function tidy({ store }: RunStore, { folder, commitId }: PastWrite): Promise<void> {
  return store.discard(folder, commitTag(commitId));
}
