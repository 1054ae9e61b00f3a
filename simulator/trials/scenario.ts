/** All that a seed decides before its run starts: the program, its input, and what goes wrong. */
import type { Tuning } from "../../driver/adapt/tuning.ts";
import type { Options } from "../../driver/options.ts";
import { type FaultName, type Faults, NO_FAULTS } from "../faults.ts";
import { Random } from "../random.ts";
import { ACTIONS, type Pair, type Program, STEPS } from "./programs.ts";

export interface Scenario {
  readonly program: Program;
  readonly files: readonly Pair[][];
  readonly options: Options;
  readonly tuning: Partial<Tuning> | undefined;
  readonly spillAfterBytes: number | undefined;
  readonly faults: Partial<Faults>;
  /** Only first attempts meet faults, and none of the driver's requests fails for good. So the run must succeed. */
  readonly isMild: boolean;
  /** Drivers are coordinators, which leave their tasks to the next one. The first few do so after this long. */
  readonly turnMs: number | undefined;
  /** For each driver but the last: the request at which it is killed, or a second driver takes the run from it. */
  readonly ends: readonly { readonly atRequest: number; readonly isKilled: boolean }[];
  /** The first input file gets other pairs. With none it is deleted. */
  readonly replacement: { readonly atMs: number; readonly pairs: Pair[] } | undefined;
}

/** A query takes twenty times as long as any other program, and a run of coordinators four times. */
const SQL_SHARE = 1 / 100;
const COORDINATOR_SHARE = 1 / 20;
/** A task's requests are many, and each may meet these. */
const REQUEST_FAULTS: readonly FaultName[] = ["storeError", "driverStoreError"];
/** The store gives up on these only after ten in a row. */
const WIRE_FAULTS: readonly FaultName[] = ["slowDown", "lostAnswer", "lateRequest", "cutBody"];
/** These strike any attempt, and use it up. */
const HARSH_FAULTS: readonly FaultName[] = ["driverStoreError", "lateStart"];

export function scenarioOf(seed: number): Scenario {
  const random = new Random(-seed);
  const pick = <T>(items: readonly T[]): T => items[random.below(items.length)];
  const several = <T>(count: number, make: () => T): T[] => Array.from({ length: count }, make);
  // Lines are of one length, so that a file and its replacement can be cut alike.
  const file = (): Pair[] =>
    several(8 + random.below(16), () => [random.chance(0.4) ? 3 : random.below(10), 100 + random.below(900)]);
  const isQuery = random.chance(SQL_SHARE);
  const action = pick(namesOf(ACTIONS).filter((name) => ["sql", "csv"].includes(name) === isQuery));
  const stepCount = action === "csv" ? 0 : pick([1, 1, 1, 2, 2, 3]);
  const isMild = random.chance(0.5);
  const faults = namesOf(NO_FAULTS)
    .filter((name) => random.chance(0.4) && !(isMild && HARSH_FAULTS.includes(name)))
    .map((name): [FaultName, number] => {
      const most = WIRE_FAULTS.includes(name) ? 0.04 : REQUEST_FAULTS.includes(name) ? 0.03 : 0.3;
      return [name, random.next() * (name === "cutBody" ? 0.2 : most)];
    });
  return {
    program: {
      steps: several(stepCount, () => ({ name: pick(namesOf(STEPS)), count: 2 + random.below(2) })),
      action,
      partitions: pick([2, 3, 3]),
    },
    files: several(2, file),
    options: { concurrency: pick([2, 4, 1000]), pack: random.chance(0.8), partitions: pick([undefined, 2]) },
    tuning: random.chance(0.65)
      ? undefined
      : {
          handBackAfterRecords: pick([undefined, 8, 15]),
          pieceBytesMin: 64,
          mergeBytesMin: pick([1, 200]),
          fanAfterBytes: 1,
          backupAfterMs: pick([0, 300]),
          backupFactor: 1,
          exchangeLevels: pick([1, 1, 2] as const),
        },
    spillAfterBytes: faults.some(([name]) => name === "fullDisk") ? 400 : undefined,
    faults: Object.fromEntries(faults),
    isMild,
    turnMs: random.chance(COORDINATOR_SHARE) ? 3000 + random.below(5000) : undefined,
    ends: several(pick([0, 0, 0, 1, 1, 2, 3]), () => ({
      atRequest: 1 + random.below(pick([15, 40, 70])),
      isKilled: random.chance(0.8),
    })),
    replacement: random.chance(0.15)
      ? { atMs: random.next() * 2500, pairs: random.chance(0.8) ? file() : [] }
      : undefined,
  };
}

function namesOf<T extends object>(table: T): (keyof T)[] {
  return Object.keys(table) as (keyof T)[];
}
