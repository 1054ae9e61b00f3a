/** Charts of tasks against the slots that could have run them. */
import { max, sort } from "d3-array";
import type { VNode } from "preact";
import { duration, plural, whole } from "../format.ts";
import type { Stage, Task } from "../model.ts";
import { Base, box, Chart, Level, TEXT_PX } from "./chart.tsx";

const STAGES_SHOWN = 4;
const NAME_PX = 66;
const FIGURE_PX = 52;

interface SlotsProps {
  readonly stage: Stage;
  readonly height: number;
  readonly isAlarm: boolean;
}

/** How many tasks the stage had, beside the run's other longest stages. */
export function TaskCounts({ stage, height, isAlarm }: SlotsProps): VNode {
  const slots = stage.run.settings?.concurrency;
  const longest = sort(stage.run.stages, (each) => (each === stage ? -Infinity : -each.taskMs));
  const stages = sort(longest.slice(0, STAGES_SHOWN), (each) => each.index);
  const countOf = ({ tasks }: Stage): number =>
    tasks.filter(({ status }) => status === "succeeded" || status === "running").length;
  const top = Math.max(1, slots ?? 0, ...stages.map(countOf));
  const step = (height - TEXT_PX) / Math.max(3, stages.length);
  const label = stages.map((each) => `Stage ${each.id} has ${plural(countOf(each), "task")}`).join(". ");
  return (
    <Chart label={label} height={height}>
      {(width) => {
        const lengthOf = (count: number): number => ((width - NAME_PX - FIGURE_PX) * count) / top;
        const slotsX = NAME_PX + lengthOf(slots ?? 0);
        return (
          <>
            {stages.map((each, row) => (
              <g>
                <text y={(row + 0.5) * step + 4}>Stage {each.id}</text>
                <path
                  class={each !== stage ? "mark" : isAlarm ? "mark alarm" : "mark chosen"}
                  d={box(NAME_PX, row * step + 3, Math.max(1, lengthOf(countOf(each))), step - 6)}
                />
                <text class="strong" x={width - FIGURE_PX + 8} y={(row + 0.5) * step + 4}>
                  {whole(countOf(each))}
                </text>
              </g>
            ))}
            {slots && <line class="level" x1={slotsX} x2={slotsX} y2={stages.length * step} />}
            <text y={height - 4}>tasks</text>
            <text x={width} y={height - 4} text-anchor="end">
              {slots && `╎ ${whole(slots)} can run at once`}
            </text>
          </>
        );
      }}
    </Chart>
  );
}

/** How many of the stage's tasks ran at each moment, and in a paler colour those of others. The gap is idle slots. */
export function BusySlots({ stage, height, isAlarm }: SlotsProps): VNode {
  const { run, startMs, endMs } = stage;
  const all = busySteps(run.tasks.filter((task) => task.endMs > startMs && task.startMs < endMs));
  const own = busySteps(stage.tasks);
  const peak = max([...all, ...own], ({ busy }) => busy) || 1;
  const spanMs = endMs - startMs;
  const floor = height - TEXT_PX;
  const label = `Tasks running during the ${duration(spanMs)} of stage ${stage.id}: at most ${whole(peak)}`;
  return (
    <Chart label={label} height={height}>
      {(width) => {
        const areaOf = (steps: typeof own): string => {
          const outline = steps.map(({ atMs, busy }) => {
            const x = width * Math.max(0, Math.min(1, (atMs - startMs) / (spanMs || 1)));
            return `H${x.toFixed(1)}V${(floor - ((floor - TEXT_PX) * busy) / peak).toFixed(1)}`;
          });
          return `M0 ${floor}${outline.join("")}z`;
        };
        return (
          <>
            <path class={isAlarm ? "idle alarm" : "idle"} d={box(0, TEXT_PX, width, floor - TEXT_PX)} />
            <path class="mark faint" d={areaOf(all)} />
            <path class="mark" d={areaOf(own)} />
            <Level y={TEXT_PX} width={width} />
            <text class="strong" y={TEXT_PX - 5}>
              {plural(peak, "slot")} in use, at most
            </text>
            <Base y={floor} width={width} from="busy slots, over time" to={duration(spanMs)} />
          </>
        );
      }}
    </Chart>
  );
}

function busySteps(tasks: readonly Task[]): { atMs: number; busy: number }[] {
  const changes = new Map<number, number>();
  for (const { startMs, endMs } of tasks) {
    changes.set(startMs, (changes.get(startMs) ?? 0) + 1);
    changes.set(endMs, (changes.get(endMs) ?? 0) - 1);
  }
  let busy = 0;
  return sort(changes, ([atMs]) => atMs).map(([atMs, change]) => ({ atMs, busy: (busy += change) }));
}
