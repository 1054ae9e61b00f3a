import type { StageSpec } from "./events.ts";
import type { Progress, StageState } from "./stage-state.ts";

/** The partitions, of every stage, that must yet be computed for these to be done. */
export function missingOf(
  last: StageState,
  partitions: readonly number[],
  stateOf: (spec: StageSpec) => StageState,
): Map<StageState, Set<number>> {
  const missing = new Map<StageState, Set<number>>();
  const whole = new Set<StageSpec | Progress>();
  const pending = partitions.map((partition): [StageState, number] => [last, partition]);
  for (const [stage, partition] of pending) {
    if (missing.get(stage)?.has(partition) || stage.isDone(partition)) continue;
    missing.set(stage, (missing.get(stage) ?? new Set<number>()).add(partition));
    for (const piece of stage.piecesOf(partition)) {
      if (piece.isDone || piece.first === piece.last || whole.has(piece)) continue;
      whole.add(piece);
      for (let each = piece.first; each <= piece.last; each++) pending.push([stage, each]);
    }
    for (const need of stage.spec.needs(partition)) {
      const parent = stateOf(need.stage);
      if (need.partition !== undefined) pending.push([parent, need.partition]);
      else if (!whole.has(need.stage) && whole.add(need.stage)) {
        for (let each = 0; each < need.stage.partitions; each++) pending.push([parent, each]);
      }
    }
  }
  return missing;
}
