import { greatest, median, range } from "d3-array";
import type { VNode } from "preact";
import { plural } from "../format.ts";
import { type Measure, titleOf } from "../measures.ts";
import { nameOf, partOf, piecesOf, type Task } from "../model.ts";
import { hrefOfTask } from "../route.ts";
import { Base, box, Callout, Chart, Level, TEXT_PX } from "./chart.tsx";

interface TaskBarsProps {
  /** At least one, in the order of their records. */
  readonly tasks: readonly Task[];
  readonly measure: Measure;
  readonly height: number;
  /** The largest, if absent. */
  readonly marked?: Task;
  readonly isAlarm?: boolean;
  /** The top of the scale, where two charts share one. */
  readonly most?: number;
}

const BAR_PX_MIN = 2;
const BAR_PX_MAX = 72;

/** A bar for each task. Where they are too many, neighbours share the bar of the largest, so no outlier is lost. */
export function TaskBars({ tasks, measure, height, marked, isAlarm, most = 0 }: TaskBarsProps): VNode {
  const largest = greatest(tasks, measure.of)!;
  const named = marked && tasks.includes(marked) ? marked : largest;
  const pieces = new Set(piecesOf(named, tasks));
  const middle = median(tasks, measure.of)!;
  const floor = height - TEXT_PX;
  const top = Math.max(most, measure.of(largest)) || 1;
  const yOf = (value: number): number =>
    floor - Math.max(value > 0 ? 1 : 0, ((floor - TEXT_PX) * value) / top);
  const unit = measure.name.startsWith("Records") ? ` ${measure.name.toLowerCase()}` : "";
  const callout = `${nameOf(named)}: ${measure.format(measure.of(named))}${unit}`;
  const label = `${titleOf(measure)} of ${plural(tasks.length, "task")}. Median ${measure.format(middle)}, ${callout}`;
  return (
    <Chart label={label} height={height}>
      {(width) => {
        const count = Math.min(tasks.length, Math.ceil(width / BAR_PX_MIN));
        const bars = range(count).map((at) => {
          const shared = tasks.slice(
            Math.floor((at * tasks.length) / count),
            Math.floor(((at + 1) * tasks.length) / count),
          );
          return shared.includes(named) ? named : greatest(shared, measure.of)!;
        });
        const step = Math.min(BAR_PX_MAX, width / count);
        const span = step < 4 ? step : step * 0.8;
        const barOf = (task: Task, at: number): string =>
          box(at * step, yOf(measure.of(task)), span, floor - yOf(measure.of(task)));
        const open = ({ offsetX }: MouseEvent): void => {
          const task = bars.at(Math.floor(offsetX / step));
          if (task) location.hash = hrefOfTask(task);
        };
        const at = bars.indexOf(named);
        const ends = tasks.length > 1 ? `tasks ${partOf(tasks[0])} to ${partOf(tasks.at(-1)!)}` : "one task";
        return (
          <g class="clickable" onClick={open}>
            <path class="mark" d={bars.map(barOf).join("")} />
            <path
              class={isAlarm ? "mark alarm" : "mark chosen"}
              d={bars.map((task, index) => (pieces.has(task) ? barOf(task, index) : "")).join("")}
            />
            <Level y={yOf(middle)} width={width} />
            <Callout x={at * step} span={span} y={yOf(measure.of(largest))} width={width} text={callout} />
            <Base y={floor} width={width} from={ends} to={`╌ median ${measure.brief(middle)}`} />
          </g>
        );
      }}
    </Chart>
  );
}
