/** What became of the runs of a simulated stack. */
import type { Stack, Turn } from "./stack.ts";

/** The most that overlap. */
export function widthOf(spans: readonly Pick<Turn, "startMs" | "endMs">[]): number {
  const edges = spans.flatMap(({ startMs, endMs }) => [
    [startMs, 1],
    [endMs, -1],
  ]);
  let [width, most] = [0, 0];
  for (const [, step] of edges.sort((a, b) => a[0] - b[0] || a[1] - b[1]))
    most = Math.max(most, (width += step));
  return most;
}

export interface Passage extends Turn {
  /** When its execution started. `startMs` is that of its first turn, and `endMs` the end of its last. */
  readonly askedMs: number;
}

/** The runs that had a turn, in the order that their executions started. */
export function passagesOf({ machine, turns }: Stack): Passage[] {
  const passages = new Map<string, Passage>();
  for (const turn of turns) {
    const askedMs = machine.executions.get(turn.runId)?.startMs as number;
    passages.set(turn.runId, { ...(passages.get(turn.runId) ?? { ...turn, askedMs }), endMs: turn.endMs });
  }
  return [...passages.values()].sort((a, b) => a.askedMs - b.askedMs);
}

/** For each run, how many that were asked for after it started before it. */
export function overtakings(passages: readonly Passage[]): number[] {
  return passages.map(
    ({ startMs }, at) => passages.slice(at + 1).filter((later) => later.startMs < startMs).length,
  );
}
