/** What came of many trials. It survives JSON. */
import { messageOf } from "../../core/errors.ts";
import { runTrial } from "./trial.ts";

type Counts = Record<string, number>;

export interface Tally {
  seeds: number;
  invocations: number;
  readonly endings: Counts;
  readonly struck: Counts;
  readonly violations: { readonly seed: number; readonly message: string }[];
}

export function emptyTally(): Tally {
  return { seeds: 0, invocations: 0, endings: {}, struck: {}, violations: [] };
}

export function addTo(tally: Tally, more: Tally): void {
  tally.seeds += more.seeds;
  tally.invocations += more.invocations;
  tally.violations.push(...more.violations);
  for (const part of ["endings", "struck"] as const)
    for (const [name, count] of Object.entries(more[part]))
      tally[part][name] = (tally[part][name] ?? 0) + count;
}

export async function runTrials(first: number, count: number, violationsMax = Infinity): Promise<Tally> {
  const tally = emptyTally();
  for (let seed = first; seed < first + count && tally.violations.length < violationsMax; seed++) {
    const outcome = await runTrial(seed).then(
      ({ ending, struck, invocations }) => ({ endings: { [ending]: 1 }, struck, invocations }),
      (error: unknown) => ({ violations: [{ seed, message: messageOf(error) }] }),
    );
    addTo(tally, { ...emptyTally(), seeds: 1, ...outcome });
  }
  return tally;
}
