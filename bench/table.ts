import { type Comparison, type Engine, ENGINES } from "./compare.ts";
import type { Measurement } from "./workload.ts";

/** fanwise's median stands against Spark's best, so that noise favours Spark. */
const FIGURES: Readonly<Record<Engine, { header: string; of(seconds: readonly number[]): number }>> = {
  fanwise: { header: "fanwise, cold: median", of: median },
  spark: { header: "Spark, warm: best", of: (seconds) => Math.min(...seconds) },
  duckdb: { header: "DuckDB, cold: median", of: median },
};

interface Row {
  readonly labels: readonly string[];
  readonly comparison: Comparison;
  secondsOf(run: Measurement): number;
}

/** A Markdown table, with a column for each engine that ran. */
export function table(comparisons: readonly Comparison[]): string {
  const rows = comparisons.flatMap((comparison): Row[] => [
    { labels: [comparison.title, "wall"], comparison, secondsOf: (run) => run.wallSeconds },
    { labels: [comparison.title, "CPU"], comparison, secondsOf: (run) => run.cpuSeconds },
  ]);
  return tableOf(["Workload", "Time"], rows);
}

/** The wall time of each part of a workload, if it has parts. */
export function partsTable(comparison: Comparison): string | undefined {
  const [{ parts }] = ENGINES.flatMap((engine) => comparison[engine] ?? []);
  if (!parts) return undefined;
  const rowOf = (part: string): Row => ({
    labels: [part],
    comparison,
    secondsOf: (run) => run.parts?.[part] ?? NaN,
  });
  return tableOf([comparison.title], Object.keys(parts).map(rowOf));
}

function tableOf(labels: readonly string[], rows: readonly Row[]): string {
  const engines = ENGINES.filter((engine) => rows.some(({ comparison }) => comparison[engine]?.length));
  const hasRatio = engines.includes("fanwise") && engines.includes("spark");
  const cellsOf = ({ labels, comparison, secondsOf }: Row): string[] => {
    const seconds = (engine: Engine): number[] => comparison[engine]?.map(secondsOf) ?? [];
    const figure = (engine: Engine): number => FIGURES[engine].of(seconds(engine));
    return [
      ...labels,
      ...engines.map((engine) =>
        seconds(engine).length > 0 ? withSpread(figure(engine), seconds(engine)) : "",
      ),
      ...(hasRatio ? [(figure("spark") / figure("fanwise")).toFixed(2)] : []),
    ];
  };
  const header = [...labels, ...engines.map((engine) => FIGURES[engine].header)];
  return markdown(hasRatio ? [...header, "Spark ÷ fanwise"] : header, rows.map(cellsOf));
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

function withSpread(seconds: number, all: readonly number[]): string {
  return `${seconds.toFixed(2)} s (${Math.min(...all).toFixed(2)}–${Math.max(...all).toFixed(2)})`;
}

export function markdown(header: readonly string[], rows: readonly string[][]): string {
  const widths = header.map((name, i) => Math.max(name.length, ...rows.map((row) => row[i].length)));
  return [header, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`)
    .join("\n");
}
