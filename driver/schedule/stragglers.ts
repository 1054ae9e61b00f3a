/** What to do with slots that nothing waits for: recall a long task, or race a slow one. */
import type { Policy } from "./events.ts";
import type { Running, StageState } from "./stage-state.ts";

export interface Remedy {
  readonly recalls: readonly Running[];
  readonly backups: readonly Running[];
}

/** A recall holds an idle slot for this share of the task's time. A task that is slower to answer may never do so. */
const ANSWER_SHARE = 1 / 2;
/** The pace of a stage is worked out again when it has this many times the tasks. */
const PACE_GROWTH = 1.1;

/** `running` has the oldest first, and `ready` the stages whose input is all there. Gives a time where there is nothing to do before then. */
export function nextRemedy(
  running: ReadonlyMap<number, Running>,
  ready: readonly StageState[],
  idle: number,
  policy: Policy,
  nowMs: number,
): Remedy | number {
  if (idle <= 0) return Infinity;
  const { crowd, backup } = policy;
  const { recallAfterMs = Infinity } = crowd && running.size >= crowd.tasks ? crowd : policy;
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
  const { ms, slowMs, bytes } = paceOf(stage);
  const larger = Math.max(1, (progress.span.bytes ?? 0) / Math.max(1, bytes));
  return startMs + Math.max(afterMs, factor * ms * larger, (factor / 2) * slowMs);
}

/** The medians of a stage's tasks, and the time that nine in ten took. The first on each worker are the slow ones. */
interface Pace {
  readonly count: number;
  readonly ms: number;
  readonly slowMs: number;
  readonly bytes: number;
}

const paces = new WeakMap<StageState, Pace>();

function paceOf(stage: StageState): Pace {
  const { ended } = stage;
  let pace = paces.get(stage);
  if (pace === undefined || ended.length > pace.count * PACE_GROWTH) {
    const rank = (name: "ms" | "bytes", share: number): number =>
      Float64Array.from(ended, (each) => each[name]).sort()[Math.floor(ended.length * share)];
    pace = { count: ended.length, ms: rank("ms", 0.5), slowMs: rank("ms", 0.9), bytes: rank("bytes", 0.5) };
    paces.set(stage, pace);
  }
  return pace;
}
