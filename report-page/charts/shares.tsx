import { greatest, sum } from "d3-array";
import type { VNode } from "preact";
import { percent } from "../format.ts";
import { DURATION, isUsed, RECORDS_IN, RECORDS_OUT } from "../measures.ts";
import { isMeasured, nameOf, piecesOf, type Task } from "../model.ts";
import { box, Chart, TEXT_PX } from "./chart.tsx";

const TIME = { ...DURATION, name: "Time" };
const MEASURES = [RECORDS_IN, RECORDS_OUT, TIME];
const NAME_PX = 80;
const FIGURE_PX = 48;

/** Of an even share. */
const HEAVY_FACTOR = 1.5;

interface SharesProps {
  /** At least one. */
  readonly tasks: readonly Task[];
  readonly height: number;
  /** The one with the most records, if absent. */
  readonly marked?: Task;
  readonly isAlarm: boolean;
}

/** The stage's records and time as strips, each cut into the shares of its tasks. One partition's come first. */
export function Shares({ tasks, height, marked, isAlarm }: SharesProps): VNode {
  const named = marked ?? greatest(tasks, (task) => RECORDS_IN.of(task) + RECORDS_OUT.of(task))!;
  const pieces = piecesOf(named, tasks);
  const others = tasks.filter((task) => !pieces.includes(task));
  const strips = (isMeasured(named) ? MEASURES : [TIME])
    .filter((measure) => isUsed(measure, tasks))
    .map(({ name, of }) => {
      const total = sum(tasks, of);
      const [own, rest] = [pieces, others].map((some) => some.map((task) => of(task) / total));
      return { name, share: sum(own), own, rest };
    });
  const subject =
    pieces.length > 1 ? `partition ${named.partition}, in ${pieces.length} pieces` : nameOf(named);
  const shares = strips.map(({ name, share }) => `${name} ${percent(share)}`).join(", ");
  const step = (height - TEXT_PX) / MEASURES.length;
  return (
    <Chart label={`The share of ${subject}: ${shares}`} height={height}>
      {(width) => (
        <>
          {strips.map(({ name, share, own, rest }, row) => {
            const room = width - NAME_PX;
            let x = NAME_PX;
            const slice = (part: number): string => {
              x += part * room;
              return box(x - part * room, row * step + 3, Math.max(0.5, part * room - 1), step - 6);
            };
            const isHeavy = isAlarm && share * (others.length + 1) > HEAVY_FACTOR;
            const isInside = share * room > FIGURE_PX;
            const isLarge = isHeavy && isInside;
            const textY = (row + 0.5) * step + 4;
            return (
              <g>
                <text y={textY}>{name}</text>
                <path class={isHeavy ? "mark alarm" : "mark chosen"} d={own.map(slice).join("")} />
                <path class="mark faint" d={rest.map(slice).join("")} />
                <text
                  class={isLarge ? "inside large" : isInside ? "inside" : "strong"}
                  x={NAME_PX + 6 + (isInside ? 0 : share * room)}
                  y={isLarge ? textY + 2 : textY}
                >
                  {percent(share)}
                </text>
              </g>
            );
          })}
          <text y={height - 4}>share of {subject}</text>
          <text x={width} y={height - 4} text-anchor="end">
            {pieces.length === 1 && `even: ${percent(1 / tasks.length)}`}
          </text>
        </>
      )}
    </Chart>
  );
}
