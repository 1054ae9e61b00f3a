import { FanwiseError } from "../core/errors.ts";
import { PARTITIONS_MAX } from "../core/limits.ts";
import { preview } from "../core/operators/operator.ts";
import { BACKEND_NAMES, type BackendName } from "./backends/open.ts";
import type { Prices } from "./report/cost.ts";

/** The command line's flags, in camelCase. */
export interface Options {
  /** Where tasks run. @default "local" */
  readonly backend?: BackendName;
  /** @default "Fanwise" */
  readonly stack?: string;
  /** A folder or `s3://` prefix for scratch. @default - `.fanwise/`, or the stack's bucket */
  readonly store?: string;
  /** Tasks at once. @default - the machine's cores, or the stack's limit */
  readonly concurrency?: number;
  /** For each task, in MB. @default - 2048, or the stack's smallest function */
  readonly memory?: number;
  /** The count for every scan and shuffle that names none. @default - from measured sizes */
  readonly partitions?: number;
  /** False runs the plan as written. @default true */
  readonly adaptive?: boolean;
  /** False never broadcasts a side of a join unasked. @default true */
  readonly broadcast?: boolean;
  /** The run stops once its estimated cost, in US dollars, has reached this. */
  readonly maxCost?: number;
  /** False writes one object for each reducer. @default true */
  readonly pack?: boolean;
  /** Keeps scratch after the run. */
  readonly keep?: boolean;
  /** No progress or summary on standard error. @default - true, except on the command line */
  readonly quiet?: boolean;
  /** A `.json` or `.html` file to write the run report to. */
  readonly report?: string;
  /** In place of the list prices of us-east-1, for the report's cost and the choice of a shuffle's levels. */
  readonly prices?: Partial<Prices>;
}

type Check = readonly [expected: string, isValid: (value: unknown) => boolean];

const FLAG: Check = ["true or false", (value) => typeof value === "boolean"];
const TEXT: Check = ["a string that is not empty", (value) => typeof value === "string" && value !== ""];
export const COUNT: Check = [
  `a whole number from 1 to ${PARTITIONS_MAX}`,
  (value) => Number.isInteger(value) && (value as number) >= 1 && (value as number) <= PARTITIONS_MAX,
];

const CHECKS: Readonly<Record<keyof Options, Check>> = {
  backend: [
    BACKEND_NAMES.map((name) => `"${name}"`).join(" or "),
    (value) => BACKEND_NAMES.includes(value as BackendName),
  ],
  stack: TEXT,
  store: TEXT,
  concurrency: COUNT,
  memory: COUNT,
  partitions: COUNT,
  adaptive: FLAG,
  broadcast: FLAG,
  maxCost: ["a number of US dollars above 0", (value) => Number.isFinite(value) && (value as number) > 0],
  pack: FLAG,
  keep: FLAG,
  quiet: FLAG,
  report: [
    "the name of a .json or .html file",
    (value) => typeof value === "string" && /\.(json|html)$/i.test(value),
  ],
  prices: [
    "an object of numbers",
    (value) => typeof value === "object" && Object.values(value ?? [null]).every(Number.isFinite),
  ],
};

export function checkOptions(options: Options): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(CHECKS, name)) {
      throw new FanwiseError(
        "BAD_OPTION",
        `There is no option ${name}. The options are ${Object.keys(CHECKS).join(", ")}.`,
      );
    }
    checkValue(name, value, CHECKS[name as keyof Options]);
  }
}

export function isDetached(detach: unknown): boolean {
  checkValue("detach", detach, FLAG);
  return detach === true;
}

export function checkValue(name: string, value: unknown, [expected, isValid]: Check): void {
  if (value === undefined || isValid(value)) return;
  throw new FanwiseError("BAD_OPTION", `The option ${name} must be ${expected}, but is ${preview(value)}.`);
}
