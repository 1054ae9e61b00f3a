import type { Comparison } from "./compare.ts";

const CLOCKS = [
  ["wall", "wallSeconds"],
  ["CPU", "cpuSeconds"],
] as const;

/** A Markdown table. It sets fanwise's median against Spark's best, so that noise favours Spark. */
export function table(comparisons: readonly Comparison[]): string {
  const header = ["Workload", "Time", "fanwise, cold: median", "Spark, warm: best", "Spark ÷ fanwise"];
  const rows = comparisons.flatMap(({ title, fanwise, spark }) =>
    CLOCKS.map(([clock, field]) => {
      const ours = fanwise.map((run) => run[field]);
      const theirs = spark.map((run) => run[field]);
      const cells = [title, clock, withSpread(median(ours), ours)];
      if (theirs.length === 0) return cells;
      const best = Math.min(...theirs);
      return [...cells, withSpread(best, theirs), (best / median(ours)).toFixed(2)];
    }),
  );
  return markdown(header.slice(0, rows[0].length), rows);
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

function withSpread(seconds: number, all: readonly number[]): string {
  return `${seconds.toFixed(2)} s (${Math.min(...all).toFixed(2)}–${Math.max(...all).toFixed(2)})`;
}

function markdown(header: readonly string[], rows: readonly string[][]): string {
  const widths = header.map((name, i) => Math.max(name.length, ...rows.map((row) => row[i].length)));
  return [header, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`)
    .join("\n");
}
