import { Token, Tokenization } from "aws-cdk-lib";
import type * as events from "aws-cdk-lib/aws-events";
import type * as s3 from "aws-cdk-lib/aws-s3";
import { FanwiseError } from "../core/errors.ts";
import { preview } from "../core/operators/operator.ts";
import type { Options } from "../driver/bundle/prepare.ts";

/** The engine settles these. */
const FIXED_OPTIONS = ["backend", "stack", "store", "quiet", "report"] as const;

export type TriggerOptions = Omit<Options, (typeof FIXED_OPTIONS)[number]>;

export interface TriggerProps {
  /** The job's file, from the current folder. It is bundled at synthesis, and is not run then. */
  readonly job: string;
  /**
   * The job gets each value as a string, beside those of the event. A string may hold tokens.
   * @default - none
   */
  readonly args?: Readonly<Record<string, string | number | boolean | undefined>>;
  /**
   * The options of each run, such as `maxCost`.
   * @default - none
   */
  readonly options?: TriggerOptions;
  /**
   * Further runs of this trigger wait their turn.
   * @default - as many as the engine has room for
   */
  readonly maxConcurrentRuns?: number;
  /**
   * Gets an event for each run that fails, and for each event that could not start one:
   * `new targets.SnsTopic(topic)`, or any other of `aws-events-targets`.
   * @default - failures go only to the dead-letter queue and its alarm
   */
  readonly onFailure?: events.IRuleTarget;
}

export interface UploadTriggerProps extends TriggerProps {
  /** In the engine's account and region. The engine is granted to read it. */
  readonly bucket: s3.IBucket;
  /**
   * Plain text, not a pattern.
   * @default - a key may start with anything
   */
  readonly prefix?: string;
  /**
   * Plain text, not a pattern.
   * @default - a key may end with anything
   */
  readonly suffix?: string;
}

export interface ScheduleTriggerProps extends TriggerProps {
  /** In UTC. */
  readonly schedule: events.Schedule;
}

/** `path` is the trigger's. */
export function refuse(path: string, problem: string): never {
  throw new FanwiseError("BAD_OPTION", `${path}: ${problem}`);
}

export function checkProps(path: string, props: TriggerProps, memorySizes: readonly number[]): void {
  const { job, options = {}, maxConcurrentRuns: most, onFailure } = props;
  if (typeof job !== "string" || job === "")
    refuse(path, `job must be the path of a job file, but is ${preview(job)}.`);
  for (const [name, value] of Object.entries(options)) {
    if (FIXED_OPTIONS.some((fixed) => fixed === name) && value !== undefined)
      refuse(path, `a triggered run uses its engine and the engine's bucket. Leave the option ${name} out.`);
    const kind = Token.isUnresolved(value) ? "token" : typeof value;
    if (kind === "token" || kind === "function")
      refuse(path, `the option ${name} is a ${kind}, but options are checked at synth. Use a plain value.`);
  }
  if (options.memory !== undefined && options.memory > Math.max(...memorySizes)) {
    refuse(
      path,
      `the option memory is ${options.memory}, and the engine's sizes are ${memorySizes.join(", ")} MB. ` +
        "Lower it, or add to memorySizes.",
    );
  }
  if (most !== undefined && !(Number.isInteger(most) && most >= 1)) {
    const given = Token.isUnresolved(most) ? "a token" : preview(most);
    refuse(path, `maxConcurrentRuns is ${given}. Use a whole number of at least 1, or leave it out.`);
  }
  // A destination of Lambda has a `bind` too, with one more parameter.
  if (onFailure !== undefined && (typeof onFailure?.bind !== "function" || onFailure.bind.length > 2)) {
    refuse(
      path,
      "onFailure must be a target of aws-cdk-lib/aws-events-targets, such as new SnsTopic(topic) or new SqsQueue(queue).",
    );
  }
}

/** `fromEvent` are the names that each run gets from its event. */
export function argsOf(
  path: string,
  { args = {} }: TriggerProps,
  fromEvent: readonly string[],
): Record<string, string> {
  if (typeof args !== "object" || args === null || Array.isArray(args))
    refuse(path, `args must be an object, as in { out: "s3://…" }, but is ${preview(args)}.`);
  const given = Object.entries(args).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    given.map(([name, value]) => {
      if (fromEvent.includes(name)) refuse(path, `args.${name} comes from the event. Choose another name.`);
      if (typeof value === "number" && Token.isUnresolved(value))
        return [name, Tokenization.stringifyNumber(value)];
      if (["string", "number", "boolean"].includes(typeof value)) return [name, String(value)];
      return refuse(
        path,
        `args.${name} must be a string, a number or a boolean. For a bucket, pass bucket.s3UrlForObject(…); for data, JSON.`,
      );
    }),
  );
}
