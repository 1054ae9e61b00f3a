/** What the timeline draws, apart from what follows the pointer. */
import { group, ticks } from "d3-array";
import type { VNode } from "preact";
import { duration, moment } from "../format.ts";
import { partOf, type Stage, type Task } from "../model.ts";
import { box, TEXT_PX } from "./chart.tsx";
import type { Lanes } from "./lanes.ts";

export type Span = readonly [fromMs: number, toMs: number];

/** Where things lie, in pixels. */
export interface Frame {
  readonly lanes: Lanes;
  readonly span: Span;
  readonly width: number;
  readonly rowPx: number;
}

const STAGE_COLOURS = 6;
const TICK_PX = 110;
const LETTER_PX = 6.6;

export function colourOf({ id }: Stage): string {
  return `stage-${id % STAGE_COLOURS}`;
}

function xOf({ span: [fromMs, toMs], width }: Frame, atMs: number): number {
  return Math.min(width, Math.max(0, (width * (atMs - fromMs)) / (toMs - fromMs)));
}

export function placeOf(frame: Frame, task: Task): [x: number, y: number, width: number, height: number] {
  const { rowPx, lanes } = frame;
  const [left, right] = [xOf(frame, task.startMs), xOf(frame, task.endMs)];
  const wide = right - left;
  const tall = rowPx > 4 ? rowPx - Math.min(3, rowPx / 5) : Math.max(1, rowPx);
  return [left, lanes.rowOf.get(task)! * rowPx, wide > 3 ? wide - 1 : Math.max(1, wide), tall];
}

export function Marks({ frame, blamed }: { frame: Frame; blamed: ReadonlySet<Task> }): VNode {
  const { lanes, span, width, rowPx } = frame;
  const floor = lanes.rows.length * rowPx;
  const seen = lanes.rows.flat().filter(({ startMs, endMs }) => endMs >= span[0] && startMs <= span[1]);
  const kindOf = (task: Task): string =>
    task.status !== "succeeded" ? task.status : blamed.has(task) ? "alarm" : colourOf(task.stage);
  // Rows may be thinner than a pixel, so the rare kinds go on top.
  const kinds = [...group(seen, kindOf)].sort(([, a], [, b]) => b.length - a.length);
  return (
    <g>
      {ticks(span[0], span[1], Math.max(2, width / TICK_PX)).map((atMs) => {
        const x = xOf(frame, atMs);
        return (
          <g>
            <line class="grid" x1={x} x2={x} y2={floor + 3} />
            <text
              x={x}
              y={floor + TEXT_PX - 2}
              text-anchor={x < 20 ? "start" : x > width - 20 ? "end" : "middle"}
            >
              {moment(atMs)}
            </text>
          </g>
        );
      })}
      {kinds.map(([kind, tasks]) => (
        <path class={`mark ${kind}`} d={tasks.map((task) => box(...placeOf(frame, task))).join("")} />
      ))}
      {rowPx >= TEXT_PX && seen.map((task) => caption(frame, task))}
    </g>
  );
}

/** The longest that fits inside the task's bar. */
function caption(frame: Frame, task: Task): VNode | undefined {
  const [x, y, wide, tall] = placeOf(frame, task);
  const [part, time] = [partOf(task), duration(task.durationMs)];
  const text = [`Stage ${task.stage.id} · task ${part} · ${time}`, `${part} · ${time}`, part].find(
    ({ length }) => length * LETTER_PX + 10 < wide,
  );
  const isPale = task.status === "running" || task.status === "discarded";
  if (text === undefined) return undefined;
  return (
    <text class={isPale ? "strong" : "inside"} x={x + 5} y={y + tall / 2 + 4}>
      {text}
    </text>
  );
}
