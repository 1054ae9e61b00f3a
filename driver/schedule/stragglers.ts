/** What to do with slots that nothing waits for: recall a long task, or race a slow one. */
import type { Policy } from "./events.ts";
import type { Running, StageState } from "./stage-state.ts";

export interface Remedy {
  readonly recalls: readonly Running[];
  readonly backups: readonly Running[];
}

/** A recall holds an idle slot for this share of the task's time. A task that is slower to answer may never do so. */
const ANSWER_SHARE = 1 / 2;
/** The medians of a stage are worked out again when it has this many times the tasks. */
const MEDIAN_GROWTH = 1.1;

/** `running` has the oldest first, and `ready` the stages whose input is all there. Gives a time where there is nothing to do before then. */
export function nextRemedy(
  running: ReadonlyMap<number, Running>,
  ready: readonly StageState[],
  idle: number,
  { recallAfterMs = Infinity, backup }: Policy,
  nowMs: number,
): Remedy | number {
  if (idle <= 0) return Infinity;
  const [recalls, backups]: Running[][] = [[], []];
  let [soonestMs, unpromised] = [Infinity, idle];
  const isDue = (atMs: number): boolean => {
    if (atMs > nowMs) soonestMs = Math.min(soonestMs, atMs);
    return atMs <= nowMs;
  };
  for (const task of running.values()) {
    const { stage, progress, startMs, recalledMs } = task;
    if (stage.busy >= stage.lanes || progress.running.length > 1 || !ready.includes(stage)) continue;
    if (backups.length < idle && backup && isDue(backupDueMs(task, backup))) backups.push(task);
    else if (recalledMs !== undefined) {
      if (!isDue(recalledMs + Math.max(recallAfterMs, (recalledMs - startMs) * ANSWER_SHARE))) unpromised--;
    }
    // A piece that is computed again must come out as it did.
    else if (progress.span.canStop && progress.signature === undefined && isDue(startMs + recallAfterMs))
      recalls.push(task);
  }
  recalls.splice(Math.max(0, unpromised - backups.length));
  return recalls.length + backups.length > 0 ? { recalls, backups } : soonestMs;
}

/** A task is slow beside its siblings once half of them have ended. One with more input gets more time. */
function backupDueMs(
  { stage, progress, startMs }: Running,
  { afterMs, factor }: Required<Policy>["backup"],
): number {
  if (!progress.span.canRace || progress.hadBackup || stage.ended.length < stage.busy) return Infinity;
  const { ms, bytes } = mediansOf(stage);
  return (
    startMs + Math.max(afterMs, factor * ms * Math.max(1, (progress.span.bytes ?? 0) / Math.max(1, bytes)))
  );
}

const medians = new WeakMap<StageState, { count: number; ms: number; bytes: number }>();

function mediansOf(stage: StageState): { ms: number; bytes: number } {
  const { ended } = stage;
  let known = medians.get(stage);
  if (known === undefined || ended.length > known.count * MEDIAN_GROWTH) {
    const median = (name: "ms" | "bytes"): number =>
      Float64Array.from(ended, (each) => each[name]).sort()[ended.length >> 1];
    medians.set(stage, (known = { count: ended.length, ms: median("ms"), bytes: median("bytes") }));
  }
  return known;
}
