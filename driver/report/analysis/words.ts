import type { TaskReport } from "../report.ts";

export function percent(share: number): string {
  // Only all of something is 100%.
  return `${Math.min(share < 1 ? 99 : 100, Math.round(100 * share))}%`;
}

export function timeOf(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(ms < 100_000 ? 1 : 0)} s`;
}

export function nameOf({ partition, lastPartition, piece }: TaskReport): string {
  if (lastPartition !== undefined) return `the task of partitions ${partition} to ${lastPartition}`;
  return `${piece === undefined ? "" : "a piece of "}partition ${partition}`;
}

/** What the others had, to set against a peak among this many. */
export function restOf(mean: string, preposition: "in" | "for", among: number): string {
  return among === 2
    ? `${mean} ${preposition} the other`
    : `a mean of ${mean} ${preposition} the other ${among - 1}`;
}

export function capital(text: string): string {
  return text[0].toUpperCase() + text.slice(1);
}

/** The remedy for a compressed file. */
export function unpacked(count: number): string {
  return `Save it unpacked or as several files, or put repartition(${count}) after the read to spread the later steps.`;
}
