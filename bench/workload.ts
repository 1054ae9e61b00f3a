export type Args = Readonly<Record<string, string>>;

/** One problem, written for each engine that runs it. Each gets the same arguments and must give the same JSON. */
export interface Workload {
  readonly name: string;
  /** The fanwise job, from the root of the package. */
  readonly job: string;
  /** The Scala object, in a file of `bench/spark/`. */
  readonly sparkObject?: string;
  /** The object is an application, and each of Spark's runs is a new process. Otherwise one warm JVM has them all. */
  readonly isSparkCold?: boolean;
  /** For a workload in SQL, the script that runs it on single-node DuckDB, from the root of the package. */
  readonly duckdbScript?: string;
  /** The script that runs it on Lithops, from the root of the package. */
  readonly lithopsScript?: string;
  /** At the standard size. */
  readonly targets?: Targets;
  readonly readsFiles: boolean;
  /** Each engine gives `{ answer, parts }`, and both have a key for each part. */
  readonly hasParts?: boolean;
  /** Set where right answers need not be equal to the last digit. */
  readonly agree?: (a: unknown, b: unknown) => boolean;
  /**
   * Makes the input, at `scale` times the standard size. `label` names that size in the table.
   * A workload that reads files takes their path as the argument `input`, which `--input` can replace.
   */
  prepare(scale: number): { args: Args; label: string };
  /** Set where the number of tasks is the point. A run of fanwise that invokes any other number fails. */
  tasks?(args: Args): number;
  /**
   * Set for a workload that saves to the folder in the argument `output`. Gives the answer that the files there
   * amount to, and removes them. It is not timed.
   */
  takeOutput?(folder: string): unknown;
}

export interface Targets {
  /** fanwise should have at least this many times Spark's speed. */
  readonly spark?: number;
  /** It should take at most this many times DuckDB's time. */
  readonly duckdb?: number;
}

export interface Measurement {
  readonly answer: unknown;
  readonly wallSeconds: number;
  /** User and system time, of all threads and processes. */
  readonly cpuSeconds: number;
  /** The wall time of each part, in seconds, as the job itself measured it. */
  readonly parts?: Readonly<Record<string, number>>;
}
