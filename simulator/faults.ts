/** The chance of each fault, for one invocation unless it says otherwise. */
const TASK_FAULTS = {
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
};

export const NO_FAULTS = {
  ...TASK_FAULTS,
  /** As `storeError`, for each request of the driver. */
  driverStoreError: 0,
  /** It runs a second time, some while later, under the same name. Nobody hears that one's reply. */
  duplicate: 0,
  /** The connection breaks at once, and the task starts only some while later. */
  lateStart: 0,
  /** One of its first spill files is on a full disk. */
  fullDisk: 0,

  // For each try at a request, in a world with `hasWire`. The real store answers these with further tries.

  /** S3 answers 503. */
  slowDown: 0,
  /** The request takes effect, and the connection breaks. */
  lostAnswer: 0,
  /** The connection breaks, and the request takes effect some while later. */
  lateRequest: 0,
  /** The body of a reply ends early, with an error or without. */
  cutBody: 0,
};

/** The most that "some while later" is. */
export const LATE_MS_MAX = 3000;

export const STRAGGLER_FACTOR = 100;

export type FaultName = keyof typeof NO_FAULTS;
export type Faults = Readonly<Record<FaultName, number>>;

/** The faults that any task can meet, each with the same chance. */
export function taskFaults(chance: number): Faults {
  return { ...NO_FAULTS, ...Object.fromEntries(Object.keys(TASK_FAULTS).map((name) => [name, chance])) };
}
