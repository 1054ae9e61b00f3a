import { isDeepStrictEqual } from "node:util";
import type { Measurement, Workload } from "./workload.ts";

/** In the order of their turns. */
export const ENGINES = ["fanwise", "spark", "duckdb", "lithops"] as const;
export type Engine = (typeof ENGINES)[number];
export const ENGINE_NAMES: Readonly<Record<Engine, string>> = {
  fanwise: "fanwise",
  spark: "Spark",
  duckdb: "DuckDB",
  lithops: "Lithops",
};

export function canRun(engine: Engine, { sparkObject, duckdbScript, lithopsScript, job }: Workload): boolean {
  return Boolean({ fanwise: job, spark: sparkObject, duckdb: duckdbScript, lithops: lithopsScript }[engine]);
}

export type Engines = Partial<Record<Engine, () => Promise<Measurement>>>;

/** The timed runs of one workload. Warm-up runs are not among them. */
export type Comparison = { readonly title: string } & Pick<Workload, "targets" | "isSparkCold"> &
  Partial<Record<Engine, readonly Measurement[]>>;

/** A message quotes at most this much of each answer. */
const QUOTE_CHARACTERS_MAX = 2000;

/** The engines take turns, so that a noisy spell on the machine falls on all. Every answer must agree. */
export async function compare(
  title: string,
  engines: Engines,
  { rounds, warmUps, agree }: { rounds: number; warmUps: number } & Pick<Workload, "agree">,
): Promise<Comparison> {
  const check = referee(title, agree);
  const runs: Partial<Record<Engine, Measurement[]>> = {};
  for (let i = 1; engines.spark && i <= warmUps; i++) check(`Spark warm-up ${i}`, await engines.spark());
  for (let i = 1; i <= rounds; i++) {
    for (const engine of ENGINES) {
      const run = engines[engine];
      if (run) (runs[engine] ??= []).push(check(`${ENGINE_NAMES[engine]} run ${i}`, await run()));
    }
  }
  return { title, ...runs };
}

/** Gives a function that logs a run, and throws unless its answer agrees with that of the first. */
export function referee(
  title: string,
  agree: Workload["agree"] = isDeepStrictEqual,
): (name: string, measurement: Measurement) => Measurement {
  let first: { name: string; answer: unknown } | undefined;
  return (name, measurement) => {
    const { answer, wallSeconds, cpuSeconds, parts } = measurement;
    console.error(`${title}, ${name}: ${wallSeconds.toFixed(2)} s, CPU ${cpuSeconds.toFixed(2)} s`);
    first ??= { name, answer };
    const known = first.answer;
    if (agree(answer, known)) return measurement;

    const partOf = (whole: unknown, part: string): unknown => ({
      [part]: (whole as Record<string, unknown>)[part],
    });
    const wrong = Object.keys(parts ?? {}).find((part) => !agree(partOf(answer, part), partOf(known, part)));
    const quote = (whole: unknown): string =>
      JSON.stringify(wrong ? partOf(whole, wrong) : whole).slice(0, QUOTE_CHARACTERS_MAX);
    throw new Error(
      `The answers to ${title} differ, so the times mean nothing. ` +
        `${first.name} gave ${quote(known)}; ${name} gave ${quote(answer)}.`,
    );
  };
}

/** Whether two JSON values are equal, but for numbers that differ only past their 14th digit, or by `distance`. */
export function areClose(a: unknown, b: unknown, distance = 0): boolean {
  if (typeof a === "number" && typeof b === "number")
    return Math.abs(a - b) <= Math.max(distance, 1e-14 * Math.abs(b));
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  const others = new Map(Object.entries(b));
  return (
    Object.keys(a).length === others.size &&
    Object.entries(a).every(([key, value]) => areClose(value, others.get(key), distance))
  );
}
