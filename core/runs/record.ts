/** What the store says of one run, from the moment that it is asked for. */
import { FanwiseError } from "../errors.ts";
import type { ObjectInfo } from "../store/store.ts";
import {
  isCount,
  isNumber,
  isObject,
  isText,
  isTime,
  oneOf,
  optional,
  parseVersioned,
  shape,
  valuesOf,
} from "./stored-json.ts";

/** Of a record, and of a stored job. */
export const RUN_FORMAT_VERSION = 1;

export const RUN_STATUSES = ["running", "succeeded", "failed", "cancelled"] as const;
export type RunStatus = (typeof RUN_STATUSES)[number];

export interface RunRecord {
  readonly version: number;
  readonly runId: string;
  /** A run that waits for a driver, or whose driver was killed, is still `running`. */
  readonly status: RunStatus;
  /** The job's file name, or what stands for it. */
  readonly name: string;
  /** The digest of the stored job. A run without one cannot be resumed. */
  readonly job?: string;
  readonly args: Readonly<Record<string, string>>;
  /** As `run` takes them, less those that only say where the store is or what to print. */
  readonly options: Readonly<Record<string, unknown>>;
  /** What relative paths start from. Absent for a run that is driven in the cloud. */
  readonly cwd?: string;
  readonly trigger?: Trigger;
  /** Times are in ISO 8601. */
  readonly createdAt: string;
  readonly endedAt?: string;
  /** The latest. Absent until one has started. */
  readonly driver?: DriverInfo;
  /** The execution that was last asked to resume the run, and the number of its driver at the time. */
  readonly execution?: { readonly name: string; readonly afterDriver: number };
  readonly error?: { readonly name: string; readonly message: string };
  readonly durationMs?: number;
  readonly usd?: number;
}

export interface Trigger {
  readonly name: string;
  readonly maxConcurrentRuns?: number;
  readonly watches?: Watch;
  /** What started this run, unless a schedule did. */
  readonly upload?: Upload;
}

/** The objects whose arrival starts a run. */
export interface Watch {
  readonly bucket: string;
  readonly prefix: string;
  readonly suffix: string;
}

export interface Upload extends ObjectInfo {
  /** Set if the bucket keeps old versions. */
  readonly versionId?: string;
  /** Orders the events of one key. */
  readonly sequencer?: string;
}

export interface DriverInfo {
  /** From 1. Each driver that takes the run over has the next. */
  readonly number: number;
  readonly startedAt: string;
  /** Absent for a coordinator. */
  readonly process?: { readonly host: string; readonly pid: number };
  /** It had stopped when the run was reopened, so the run waits for the next. */
  readonly hasLeft?: true;
}

/** A run's id is a part of object keys, and the name of an execution of Step Functions. */
export function checkRunId(runId: string): string {
  if (/^[A-Za-z0-9][A-Za-z0-9_-]{0,79}$/.test(runId)) return runId;
  throw new FanwiseError(
    "BAD_OPTION",
    `${JSON.stringify(runId)} is not the id of a run. \`fanwise runs\` lists them.`,
  );
}

/** A `pid` of 0 or less would stand for a group of processes. */
export const isProcess = shape({ host: isText, pid: (pid) => isCount(pid) && pid !== 0 });

const RECORD_FIELDS = {
  status: oneOf(...RUN_STATUSES),
  name: isText,
  // It is a part of a key.
  job: optional((job) => typeof job === "string" && /^[\w-]+$/.test(job)),
  args: valuesOf(isText),
  options: isObject,
  cwd: optional(isText),
  trigger: optional(
    shape({
      name: isText,
      maxConcurrentRuns: optional(isCount),
      watches: optional(shape({ bucket: isText, prefix: isText, suffix: isText })),
      upload: optional(shape({ url: isText, size: isCount, version: isText })),
    }),
  ),
  createdAt: isTime,
  endedAt: optional(isTime),
  driver: optional(shape({ number: isCount, process: optional(isProcess) })),
  execution: optional(shape({ name: isText, afterDriver: isCount })),
  error: optional(shape({ name: isText, message: isText })),
  durationMs: optional(isNumber),
  usd: optional(isNumber),
};

/** A record that names another run, such as a copy, would have that one cancelled or cleaned in its place. */
export function parseRecord(json: string, url: string, runId: string): RunRecord {
  return parseVersioned(json, url, RUN_FORMAT_VERSION, shape({ runId: oneOf(runId), ...RECORD_FIELDS }));
}
