import { type Comparison, type Engine, ENGINE_NAMES, ENGINES } from "./compare.ts";
import type { Measurement } from "./workload.ts";

export interface Findings {
  /** In Markdown. */
  readonly tables: readonly string[];
  /** The conditions that they were measured under. */
  readonly notes: readonly string[];
}

/** fanwise's median stands against Spark's best, so that noise favours Spark. */
function figureOf(engine: Engine, values: readonly number[]): number {
  return engine === "spark" ? Math.min(...values) : median(values);
}

/** A row for each workload and peer. A column that no row fills is left out. */
export function table(comparisons: readonly Comparison[]): string {
  const header = ["Workload", "fanwise", "CPU", "Peer", "Time", "CPU", "fanwise has", "Target", "Met"];
  const rows = comparisons.flatMap((comparison) => {
    const peers = ENGINES.filter((engine) => engine !== "fanwise" && comparison[engine]?.length);
    const ours = [comparison.title, ...timesOf(comparison, "fanwise")];
    if (peers.length === 0) return [ours];
    return peers.map((peer, at) => [
      ...ours.map((cell) => (at === 0 ? cell : "")),
      `${ENGINE_NAMES[peer]}, ${peer === "spark" && !comparison.isSparkCold ? "warm" : "cold"}`,
      ...timesOf(comparison, peer),
      ...verdictOf(comparison, peer),
    ]);
  });
  const filled = [...header.keys()].filter((column) => rows.some((row) => row[column]));
  const kept = (row: readonly string[]): string[] => filled.map((column) => row[column] ?? "");
  return markdown(kept(header), rows.map(kept));
}

function timesOf(comparison: Comparison, engine: Engine): [wall: string, cpu: string] {
  const runs = comparison[engine];
  if (!runs) return ["", ""];
  const cpu = runs.map(({ cpuSeconds }) => cpuSeconds);
  return [
    withSpread(wallsOf(runs), figureOf(engine, wallsOf(runs))),
    `${figureOf(engine, cpu).toFixed(1)} s`,
  ];
}

/** A ratio is rounded against fanwise, so that none seems to meet a target that it misses. */
function verdictOf(comparison: Comparison, peer: Engine): string[] {
  const { fanwise, targets } = comparison;
  if (!fanwise) return [];
  const [ours, theirs] = [median(wallsOf(fanwise)), figureOf(peer, wallsOf(comparison[peer] ?? []))];
  const against = (target: number | undefined, sign: string, isMet: (target: number) => boolean): string[] =>
    target === undefined ? [] : [`${sign} ${target}`, isMet(target) ? "Yes" : "**No**"];
  if (peer === "duckdb") {
    const ratio = Math.ceil((100 * ours) / theirs) / 100;
    return [`${ratio.toFixed(2)} × its time`, ...against(targets?.duckdb, "≤", (most) => ratio <= most)];
  }
  const ratio = Math.floor((100 * theirs) / ours) / 100;
  const target = peer === "spark" ? targets?.spark : undefined;
  return [`${ratio.toFixed(2)} × its speed`, ...against(target, "≥", (least) => ratio >= least)];
}

/** The wall time of each part of a workload, if it has parts. */
export function partsTable(comparison: Comparison): string | undefined {
  const engines = ENGINES.filter((engine) => comparison[engine]?.length);
  const parts = comparison[engines[0]]?.[0].parts;
  if (!parts) return undefined;
  const hasRatio = engines.includes("fanwise") && engines.includes("spark");
  const rows = Object.keys(parts).map((part) => {
    const seconds = (engine: Engine): number[] =>
      comparison[engine]?.map((run) => run.parts?.[part] ?? NaN) ?? [];
    const figure = (engine: Engine): number => figureOf(engine, seconds(engine));
    return [
      part,
      ...engines.map((engine) => withSpread(seconds(engine), figure(engine))),
      ...(hasRatio ? [(figure("spark") / figure("fanwise")).toFixed(2)] : []),
    ];
  });
  const header = [comparison.title, ...engines.map((engine) => ENGINE_NAMES[engine])];
  return markdown(hasRatio ? [...header, "Spark ÷ fanwise"] : header, rows);
}

export function wallsOf(runs: readonly Measurement[]): number[] {
  return runs.map(({ wallSeconds }) => wallSeconds);
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export function withSpread(all: readonly number[], seconds = median(all)): string {
  const spread = ` (${Math.min(...all).toFixed(2)}–${Math.max(...all).toFixed(2)})`;
  return `${seconds.toFixed(2)} s${all.length > 1 ? spread : ""}`;
}

export function markdown(header: readonly string[], rows: readonly string[][]): string {
  const widths = header.map((name, i) => Math.max(name.length, ...rows.map((row) => row[i].length)));
  return [header, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`)
    .join("\n");
}
