/** The chance of each fault, for one invocation unless it says otherwise. */
export const NO_FAULTS = {
  /** Lambda refuses it, though no limit is reached. */
  throttle: 0,
  /** The process exits at one of its first writes, or at its end if it gets that far. */
  crashBeforeWrite: 0,
  crashAfterWrite: 0,
  /** The connection breaks, and the task runs on. */
  lostReply: 0,
  /** It hangs at a write, or at its end, until the time limit. */
  timeout: 0,
  outOfMemory: 0,
  /** All that it does takes `STRAGGLER_FACTOR` times as long. */
  straggler: 0,
  /** For each object of blocks that a task writes. */
  lostBlock: 0,
  damagedBlock: 0,
  /** For each request of a task: it fails, retries and all. A write may have landed even so. */
  storeError: 0,
  /** The same, for each request of the driver. */
  driverStoreError: 0,
};

export const STRAGGLER_FACTOR = 100;

export type FaultName = keyof typeof NO_FAULTS;
export type Faults = Readonly<Record<FaultName, number>>;

/** Every fault that a task can meet, each with the same chance. */
export function taskFaults(chance: number): Faults {
  const chances = Object.fromEntries(Object.keys(NO_FAULTS).map((name) => [name, chance])) as Faults;
  return { ...chances, driverStoreError: 0 };
}
