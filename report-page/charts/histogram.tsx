import { bin, greatest, max, range } from "d3-array";
import type { VNode } from "preact";
import { plural } from "../format.ts";
import { type Measure, titleOf } from "../measures.ts";
import type { Task } from "../model.ts";
import { Base, box, Callout, Chart, TEXT_PX } from "./chart.tsx";

const BINS = 24;
/** One task among thousands must still show. */
const BAR_PX_MIN = 3;

/** How many of at least one task fall in each range of a measure. */
export function Histogram(props: { tasks: readonly Task[]; measure: Measure; height: number }): VNode {
  const { tasks, measure, height } = props;
  const top = max(tasks, measure.of) || 1;
  const bins = bin()
    .domain([0, top])
    .thresholds(range(1, BINS).map((at) => (at * top) / BINS))(tasks.map(measure.of));
  const fullest = greatest(bins, ({ length }) => length)!;
  const textOf = ({ length, x0 = 0, x1 = 0 }: typeof fullest): string =>
    `${plural(length, "task")}: ${measure.brief(x0)} to ${measure.brief(x1)}`;
  const floor = height - TEXT_PX;
  return (
    <Chart
      label={`Histogram of ${titleOf(measure)}. The fullest range has ${textOf(fullest)}`}
      height={height}
    >
      {(width) => {
        const step = width / BINS;
        const bars = bins.map((each, at) => {
          const tall = Math.max(BAR_PX_MIN, ((floor - TEXT_PX) * each.length) / fullest.length);
          return (
            each.length > 0 && (
              <path class="mark" d={box(at * step, floor - tall, step - 1, tall)}>
                <title>{textOf(each)}</title>
              </path>
            )
          );
        });
        return (
          <>
            {bars}
            <Callout
              x={bins.indexOf(fullest) * step}
              span={step}
              y={TEXT_PX}
              width={width}
              text={textOf(fullest)}
            />
            <Base y={floor} width={width} from="histogram, from 0" to={measure.brief(top)} />
          </>
        );
      }}
    </Chart>
  );
}
