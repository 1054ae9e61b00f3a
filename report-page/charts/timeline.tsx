/** Every task of a run against time, to point at, zoom into and walk through. */
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { duration, plural, whole } from "../format.ts";
import { blamedTasks, nameOf, type Run, type Task } from "../model.ts";
import { Legend } from "../parts.tsx";
import { hrefOfTask } from "../route.ts";
import { box, TEXT_PX, useWidth } from "./chart.tsx";
import { distanceMs, lanesOf, moved, nearest } from "./lanes.ts";
import { colourOf, type Frame, Marks, placeOf, type Span } from "./timeline-marks.tsx";

const ROW_PX_MAX = 34;
const HEIGHT_PX_MAX = 340;
/** The pointer may miss a task by this much, and a shorter drag is a click. */
const SLACK_PX = 5;
const SPAN_MS_MIN = 2;
const STAGES_IN_LEGEND = 12;

/** The run has at least one task. `lengthMs` is longer than the run where two timelines share a scale. */
export function Timeline({ run, lengthMs = run.durationMs }: { run: Run; lengthMs?: number }): VNode {
  const wholeMs = Math.max(SPAN_MS_MIN, lengthMs, ...run.stages.map(({ endMs }) => endMs));
  const lanes = useMemo(() => lanesOf(run.tasks), [run]);
  const blamed = useMemo(() => blamedTasks(run), [run]);
  const legend = useMemo(() => legendOf(run, blamed), [run]);
  const [ref, width] = useWidth();
  const [span, setSpan] = useState<Span>([0, wholeMs]);
  const [current, setCurrent] = useState<Task>();
  const [drag, setDrag] = useState<readonly [from: number, to: number]>();
  const rowPx = Math.min(ROW_PX_MAX, HEIGHT_PX_MAX / lanes.rows.length);
  const floor = rowPx * lanes.rows.length;
  const frame: Frame = { lanes, span, width, rowPx };
  const marks = useMemo(() => width > 0 && <Marks frame={frame} blamed={blamed} />, [lanes, span, width]);
  const spanMs = span[1] - span[0];
  const timeAt = (x: number): number => span[0] + (spanMs * x) / width;

  const show = (middleMs: number, wantedMs: number): void => {
    const ms = Math.min(wholeMs, Math.max(SPAN_MS_MIN, wantedMs));
    const fromMs = Math.max(0, Math.min(wholeMs - ms, middleMs - ms / 2));
    setSpan([fromMs, fromMs + ms]);
  };
  const middleOf = (task?: Task): number => (task ? (task.startMs + task.endMs) / 2 : timeAt(width / 2));
  const taskAt = ({ offsetX, offsetY }: PointerEvent): Task | undefined => {
    const task = nearest(lanes.rows[Math.floor(offsetY / rowPx)] ?? [], timeAt(offsetX));
    return task && distanceMs(task, timeAt(offsetX)) <= (spanMs * SLACK_PX) / width ? task : undefined;
  };
  const open = (task?: Task): void => {
    if (task) location.hash = hrefOfTask(task);
  };

  const onPointerDown = ({ button, offsetX, pointerId }: PointerEvent): void => {
    if (button !== 0) return;
    ref.current!.setPointerCapture(pointerId);
    setDrag([offsetX, offsetX]);
  };
  const onPointerMove = (event: PointerEvent): void =>
    drag ? setDrag([drag[0], event.offsetX]) : setCurrent(taskAt(event));
  const onPointerUp = (event: PointerEvent): void => {
    if (!drag) return;
    setDrag(undefined);
    const [from, to] = [drag[0], event.offsetX];
    if (Math.abs(to - from) < SLACK_PX) open(taskAt(event));
    else show(timeAt((from + to) / 2), Math.abs(timeAt(to) - timeAt(from)));
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const { key, ctrlKey, metaKey, altKey } = event;
    if (ctrlKey || metaKey || altKey) return;
    const next = moved(lanes, current ?? lanes.rows[0][0], key);
    if (next) {
      const task = current ? next : ([...blamed][0] ?? lanes.rows[0][0]);
      setCurrent(task);
      if (task.endMs < span[0] || task.startMs > span[1]) show(middleOf(task), spanMs);
    } else if (key === "Enter") open(current);
    else if (key === "+" || key === "=") show(middleOf(current), spanMs / 2);
    else if (key === "-") show(middleOf(current), spanMs * 2);
    else return;
    event.preventDefault();
  };
  const control = (name: string, isIdle: boolean, middleMs: number, ms: number): VNode => (
    <button aria-disabled={isIdle} onClick={() => show(middleMs, ms)}>
      {name}
    </button>
  );

  return (
    <div class="card timeline">
      <div class="toolbar">
        <Legend keys={legend} />
        <div class="buttons">
          {control("Zoom in", spanMs <= SPAN_MS_MIN, middleOf(), spanMs / 2)}
          {control("Earlier", span[0] <= 0, span[0], spanMs)}
          {control("Later", span[1] >= wholeMs, span[1], spanMs)}
          {control("Whole run", spanMs >= wholeMs, 0, wholeMs)}
        </div>
      </div>
      <div
        ref={ref}
        class="chart plot"
        role="application"
        tabIndex={0}
        aria-label={`Timeline of ${plural(run.tasks.length, "task")}. Arrow keys move, Enter opens a task, plus and minus zoom.`}
        onPointerCancel={() => setDrag(undefined)}
        onPointerLeave={() => setCurrent(undefined)}
        {...{ onPointerDown, onPointerMove, onPointerUp, onKeyDown }}
      >
        <svg aria-hidden="true" height={floor + TEXT_PX}>
          {marks}
        </svg>
        <svg aria-hidden="true" class="overlay" height={floor}>
          {current && <path class="cursor" d={box(...placeOf(frame, current))} />}
          {drag && <path class="brush" d={box(drag[0], 0, drag[1] - drag[0], floor)} />}
        </svg>
      </div>
      <p class={current ? "readout" : "readout quiet"} role="status">
        {current
          ? readout(current)
          : "Point at a task, or use the arrow keys. Click or Enter opens it. Drag to zoom."}
      </p>
    </div>
  );
}

function readout(task: Task): string {
  const { stage, status, startMs, durationMs, recordsOut } = task;
  const out = status === "succeeded" ? `, ${whole(recordsOut)} records out` : "";
  return `Stage ${stage.id}, ${nameOf(task)}: ${status}, ${duration(durationMs)} from ${duration(startMs)}${out}`;
}

function legendOf({ stagesById, tasks }: Run, blamed: ReadonlySet<Task>): (readonly [string, string])[] {
  const stages = stagesById.size > STAGES_IN_LEGEND ? [] : [...stagesById.values()];
  const statuses = ["running", "failed", "discarded"].filter((name) =>
    tasks.some(({ status }) => status === name),
  );
  return [
    ...stages.map(([stage]) => [colourOf(stage), `Stage ${stage.id}`] as const),
    ...(blamed.size > 0 ? [["alarm", "named in an answer"] as const] : []),
    ...statuses.map((name) => [name, name] as const),
  ];
}
