/** Every figure that the simulator runs on. A "fact" is AWS's published one, and the rest are our assumptions. */
import { MIB } from "../core/limits.ts";

export const MODEL = {
  // Lambda.

  /** Fact: invocations at once in a region, by default. Some new accounts have 10. */
  accountConcurrency: 1000,
  /** Fact: one function gains at most this many environments in `scalingMs`. */
  scalingEnvironments: 1000,
  scalingMs: 10_000,
  /** Fact. */
  timeoutMs: 900_000,
  /** Fact: of a request, and of a reply. */
  payloadBytesMax: 6 * MIB,
  /** Fact: a function has one vCPU at this size, and less in proportion below it. */
  fullCpuMb: 1769,
  /** Assumption: the sizes that the stack deploys, smallest first. */
  memorySizes: [2048, 8192] as readonly number[],
  /** Assumption, from an unconfirmed 625 Mbps. Reads and writes share it. */
  functionBytesPerSecond: 75e6,
  /** Assumption: the median, which is billed. */
  coldStartMs: 400,
  /** Assumption: an environment that is idle this long is gone. */
  warmMs: 600_000,
  /** Assumption: the median from the driver to a function, and again back. */
  invokeMs: 15,
  /** Assumption: this share of environments computes and transfers `slowHostFactor` times as slowly. */
  slowHostShare: 0.01,
  slowHostFactor: 3,

  // S3.

  /** Fact: for each prefix that S3 has partitioned. Beyond them it answers SlowDown. */
  readsPerSecond: 5500,
  writesPerSecond: 3500,
  /** Assumption: S3 has partitioned a bucket by this many levels of folders. A new bucket has 0. */
  prefixLevels: 2,
  /** Assumption: each time that a prefix has been over its limits for this long, they double. */
  prefixSplitMs: 60_000,
  /** Assumption: medians, to the first byte. */
  getMs: 25,
  putMs: 40,
  listMs: 100,

  // Step Functions, and the stack's other functions.

  /** Assumption: the median of a transition, and of a request to Step Functions. */
  stepMs: 30,
  /** Assumption: the median from an event to its delivery by EventBridge. */
  eventMs: 500,
  /** Assumption: the median time that a turn's process takes to start. */
  turnStartMs: 400,

  // Every latency above.

  /** Assumption: latencies are log-normal with this sigma. */
  latencySigma: 0.4,
  /** Assumption: and this share of them is `tailFactor` times as long. */
  tailShare: 0.005,
  tailFactor: 10,

  // The driver and tasks.

  /** Assumption: 1 Gbps in the region, for the driver's requests and replies. Its computing takes no time. */
  driverBytesPerSecond: 125e6,
  /** Assumption: what a task computes whatever its size, and what it holds. */
  taskMs: 5,
  taskMb: 100,
  /** Assumption: to read a record from a file or a block, and again to write one. */
  recordNs: 100,
  /** Assumption: and for each of its bytes. */
  byteNs: 1.5,
  /** Assumption, for modelled tasks: a record in one callback, and in a sort, combine or cogroup. */
  callbackNs: 20,
  sortNs: 1000,
  /** Assumption, for modelled tasks: the size of every record, in a file and in a block. */
  recordBytes: 100,

  // Prices in US dollars. Facts: us-east-1, x86.

  gbSecondUsd: 0.0000166667,
  invokeUsd: 0.2 / 1e6,
  getUsd: 0.0004 / 1e3,
  /** Also of a listing's page. */
  putUsd: 0.005 / 1e3,
  transitionUsd: 0.025 / 1e3,
};

export type Model = Readonly<typeof MODEL>;
