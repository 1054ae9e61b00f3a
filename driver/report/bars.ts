/** A progress bar for each stage that runs, for a terminal. */
import { BARS_AFTER_MS, BARS_EVERY_MS } from "../../core/limits.ts";
import type { Session } from "../session.ts";
import { escaped, widthFor } from "../terminal.ts";
import { costsOfTasks } from "./cost.ts";
import { liveLines } from "./live-lines.ts";
import { dollars, plural, seconds } from "./progress.ts";

export interface Bar {
  readonly stage: number;
  readonly operators: readonly string[];
  readonly done: number;
  readonly known: number;
  readonly failures: number;
  readonly ms: number;
  readonly usd: number;
}

export interface Screen {
  readonly columns: number;
  readonly rows: number;
  readonly hasColour: boolean;
}

const [BAR_COLUMNS_MIN, BAR_COLUMNS_MAX] = [5, 20];
const [GREEN, RED, DIM] = [32, 31, 2];

/** Of the runs of this process, which share its terminal. */
const watched = new Set<Session>();
let timer: NodeJS.Timeout | undefined;

/** Gives a function that ends them. */
export function showBars(session: Session): () => void {
  const live = liveLines();
  function draw(): void {
    const { NO_COLOR = "" } = process.env;
    const rows = Math.floor(live.rows / Math.max(1, watched.size));
    const screen = { columns: live.columns, rows, hasColour: NO_COLOR === "" };
    live.show([...watched].flatMap((each) => linesFor(each, screen)));
  }
  watched.add(session);
  timer ??= setInterval(draw, BARS_EVERY_MS).unref();
  return () => {
    watched.delete(session);
    live.clear();
    if (watched.size === 0) timer = void clearInterval(timer);
  };
}

function linesFor(session: Session, screen: Screen): string[] {
  const { recorder } = session;
  const bars = recorder.meter.elapsedMs() < BARS_AFTER_MS ? [] : barsOf(session);
  const total = `So far: ${seconds(recorder.meter.elapsedMs())}, ${dollars(recorder.meter.cost().usd)} at AWS prices`;
  return bars.length === 0 ? [] : barLines(bars, total, screen);
}

function barsOf({ executor, recorder, prices }: Session): Bar[] {
  const nowMs = recorder.meter.elapsedMs();
  const bars = executor.tallies().flatMap((tally): Bar[] => {
    const { operators = [], tasks = [] } = recorder.stageOf(tally.stage) ?? {};
    if (tasks.length === 0 || tally.done === tally.known) return [];
    const timed = tasks.map((task) =>
      task.status === "running" ? { ...task, durationMs: nowMs - task.startMs } : task,
    );
    const failures = tasks.filter(({ status }) => status === "failed").length;
    const usd = Object.values(costsOfTasks(timed, prices)).reduce((sum, part) => sum + part);
    return [{ ...tally, operators, failures, ms: nowMs - tasks[0].startMs, usd }];
  });
  return bars.sort((a, b) => a.stage - b.stage);
}

/** No line is wider than the screen, and there are no more than it has. What matters most is on the left. */
export function barLines(
  bars: readonly Bar[],
  total: string,
  { columns, rows, hasColour }: Screen,
): string[] {
  const shown = bars.slice(0, Math.max(1, rows - 1));
  const width = Math.min(BAR_COLUMNS_MAX, Math.floor((columns - 20) / 4));
  const widest = (text: (bar: Bar) => string): number => Math.max(...shown.map((bar) => text(bar).length));
  const name = ({ stage }: Bar): string => `Stage ${stage}`;
  const count = ({ done, known }: Bar): string => `${done}/${known}`;
  const lines = shown.map((bar): Span[] => {
    const filled = Math.floor((width * bar.done) / bar.known);
    const gauge: Span[] = [
      ["█".repeat(Math.max(0, filled)), GREEN],
      ["░".repeat(Math.max(0, width - filled)), DIM],
      [" "],
    ];
    return [
      [`${name(bar).padEnd(widest(name))} `],
      ...(width < BAR_COLUMNS_MIN ? [] : gauge),
      [count(bar).padStart(widest(count))],
      [bar.failures > 0 ? `  ${bar.failures} failed` : "", RED],
      [`  ${seconds(bar.ms)}  ${dollars(bar.usd)}  `],
      [escaped(bar.operators.join(" → ")), DIM],
    ];
  });
  const more = bars.length > shown.length ? `And ${plural(bars.length - shown.length, "more stage")}. ` : "";
  return [...lines, [[more + total, DIM]] as Span[]]
    .slice(0, rows)
    .map((spans) => fitted(spans, columns, hasColour));
}

type Span = readonly [text: string, colour?: number];

function fitted(spans: readonly Span[], columns: number, hasColour: boolean): string {
  const widthOf = widthFor([spans.map(([text]) => text)]);
  let left = columns;
  const parts = spans.map(([whole, colour]) => {
    const signs = [...whole].slice(0, Math.max(0, left));
    while (signs.length > 0 && widthOf(signs.join("")) > left) signs.pop();
    if (signs.length > 0 && signs.join("") !== whole) signs[signs.length - 1] = "…";
    const text = signs.join("");
    left -= widthOf(whole);
    return hasColour && colour && text ? `\x1b[${colour}m${text}\x1b[0m` : text;
  });
  return parts.join("");
}
