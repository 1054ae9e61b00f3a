export type Args = Readonly<Record<string, string>>;

/** One problem, written for both engines. Each gets the same arguments and must give the same JSON. */
export interface Workload {
  readonly name: string;
  /** The fanwise job, from the root of the package. */
  readonly job: string;
  /** The Scala object, in a file of `bench/spark/`. */
  readonly sparkObject: string;
  readonly readsFiles: boolean;
  /**
   * Makes the input, at `scale` times the standard size. `label` names that size in the table.
   * A workload that reads files takes their path as the argument `input`, which `--input` can replace.
   */
  prepare(scale: number): { args: Args; label: string };
  /**
   * Set for a workload that saves to the folder in the argument `output`. Gives the answer that the files there
   * amount to, and removes them. It is not timed.
   */
  takeOutput?(folder: string): unknown;
}

export interface Measurement {
  readonly answer: unknown;
  readonly wallSeconds: number;
  /** User and system time, of all threads and processes. */
  readonly cpuSeconds: number;
}
