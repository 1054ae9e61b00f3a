/** Rises whenever a driver and a task function of different releases could misread each other. */
export const PROTOCOL_VERSION = 6;

/** Every stack output that describes an engine has this in its key. */
export const DEPLOYMENT_OUTPUT = "FanwiseDeployment";

/** What a deployed stack tells a driver, as the JSON value of one output. */
export interface Deployment {
  readonly protocol: number;
  readonly bucket: string;
  readonly architecture: "x86_64" | "arm64";
  /** One task function for each memory size, smallest first. */
  readonly functions: readonly { readonly name: string; readonly memoryMb: number }[];
  readonly maxConcurrency?: number;
  /** The ARN of the state machine that drives detached runs. */
  readonly stateMachine?: string;
}

/** The input of an execution, which is named as its run unless it resumes one. The run's record is stored first. */
export interface RunRequest {
  readonly protocol: number;
  readonly runId: string;
  /** The store's URL. */
  readonly store: string;
  /** The name of the trigger that asks, by which its rules know a failed run as theirs. */
  readonly trigger?: string;
  /** Shortens each coordinator's turn. */
  readonly turnMs?: number;
}

/** Folders of the store that hold nothing once a run ends. The stack lets them expire. */
export const SCRATCH_FOLDERS = {
  /** Written by the driver, read by tasks: bundles, stages, captured values. */
  code: "code",
  /** Written by tasks: shuffle blocks and persisted partitions. */
  shuffle: "shuffle",
  /** Written by tasks: results and replies too large for a message. */
  results: "replies",
  /** Local input files, uploaded once by content. These outlive a run. */
  inputs: "uploads",
} as const;
