import { isDeepStrictEqual } from "node:util";
import type { Measurement } from "./workload.ts";

export interface Engines {
  readonly fanwise: () => Promise<Measurement>;
  readonly spark?: () => Promise<Measurement>;
}

/** The timed runs of one workload. Warm-up runs are not among them. */
export interface Comparison {
  readonly title: string;
  readonly fanwise: readonly Measurement[];
  readonly spark: readonly Measurement[];
}

/** The engines take turns, so that a noisy spell on the machine falls on both. Every answer must agree. */
export async function compare(
  title: string,
  engines: Engines,
  { rounds, warmUps }: { rounds: number; warmUps: number },
): Promise<Comparison> {
  let first: { name: string; answer: unknown } | undefined;

  async function measure(name: string, run: () => Promise<Measurement>): Promise<Measurement> {
    const measurement = await run();
    const { answer, wallSeconds, cpuSeconds } = measurement;
    console.error(`${title}, ${name}: ${wallSeconds.toFixed(2)} s, CPU ${cpuSeconds.toFixed(2)} s`);
    first ??= { name, answer };
    if (isDeepStrictEqual(answer, first.answer)) return measurement;
    throw new Error(
      `The answers to ${title} differ, so the times mean nothing. ` +
        `${first.name} gave ${JSON.stringify(first.answer)}; ${name} gave ${JSON.stringify(answer)}.`,
    );
  }

  const fanwise: Measurement[] = [];
  const spark: Measurement[] = [];
  for (let i = 1; engines.spark && i <= warmUps; i++) await measure(`Spark warm-up ${i}`, engines.spark);
  for (let i = 1; i <= rounds; i++) {
    fanwise.push(await measure(`fanwise run ${i}`, engines.fanwise));
    if (engines.spark) spark.push(await measure(`Spark run ${i}`, engines.spark));
  }
  return { title, fanwise, spark };
}
