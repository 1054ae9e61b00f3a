import { max, sum } from "d3-array";
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { bytes, duration, whole } from "../format.ts";
import { INPUT, SHUFFLE_READ, SHUFFLE_WRITE, SPILL } from "../measures.ts";
import { countOf, type Run, type Stage } from "../model.ts";
import { Operators, StageLink } from "../parts.tsx";
import { barred, type Column, figure, Table, words } from "../table.tsx";

export const STAGES_SHOWN = 12;

export const STAGE_COLUMNS: readonly Column<Stage>[] = [
  { name: "Stage", compare: (a, b) => a.index - b.index, cell: (stage) => <StageLink stage={stage} /> },
  words(
    "Operators",
    ({ operators }) => operators.join(),
    (stage) => <Operators stage={stage} />,
  ),
];

export const TASK_COUNT = figure<Stage>("Tasks", ({ tasks }) => tasks.length, whole);
export const longestMs = ({ tasks }: Stage): number => max(tasks, ({ durationMs }) => durationMs) ?? 0;
export const spanMs = ({ startMs, endMs }: Stage): number => endMs - startMs;

export function StageTable({ run, selected }: { run: Run; selected: Stage }): VNode {
  const columns = useMemo(
    () => [
      ...STAGE_COLUMNS,
      TASK_COUNT,
      figure<Stage>("Failed", ({ tasks }) => countOf(tasks, "failed"), whole),
      barred("Duration", spanMs, duration),
      figure("Longest task", longestMs, duration),
      figure<Stage>("Task time", ({ taskMs }) => taskMs, duration),
      ...[INPUT[0], SHUFFLE_READ[0], SHUFFLE_WRITE[0], SPILL].map(({ name, of }) =>
        figure<Stage>(name, ({ done }) => sum(done, of), bytes),
      ),
    ],
    [],
  );
  return (
    <div class="card">
      <Table
        label="All stages"
        rows={run.stages}
        columns={columns}
        pageSize={STAGES_SHOWN}
        selected={selected}
      />
    </div>
  );
}
