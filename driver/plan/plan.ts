/** A dataset as the user described it. Nothing here has been listed, counted or placed: the planner does that. */
import type { BuiltinName } from "../../core/builtins/index.ts";
import type { Closure, Payload } from "../../core/code/closure.ts";
import type { FormatName } from "../../core/formats/index.ts";
import type { Aggregator, FormatOptions, Keeps, KeyedBy, Label, Operator } from "../../core/stage.ts";
import type { ClassCaptures } from "../ship/shipper.ts";
import type { Frame } from "../sql/frame.ts";
import type { Partitioning } from "./partitioning.ts";

export type Plan = Step & { readonly label: Label };

export type Step =
  | Source
  | {
      readonly kind: "narrow";
      readonly input: Plan;
      readonly operator: Operator;
      readonly keepsKeys: boolean;
    }
  | { readonly kind: "zipWithIndex" | "zipWithUniqueId"; readonly input: Plan }
  | { readonly kind: "coalesce" | "repartition"; readonly input: Plan; readonly count: number }
  | { readonly kind: "tune"; readonly input: Plan; readonly options: StageOptions }
  | { readonly kind: "union" | "zip" | "cartesian"; readonly inputs: readonly Plan[] }
  | Keyed
  | Join;

export interface Join {
  readonly kind: "join";
  readonly inputs: readonly Plan[];
  readonly target: Target;
  /** For each side, whether its pairs that match nothing are kept. */
  readonly isKept: readonly [left: boolean, right: boolean];
}

export type Source =
  | { readonly kind: "values"; readonly partitions: readonly Payload[]; readonly classes: ClassCaptures }
  | { readonly kind: "range"; readonly start: number; readonly end: number; readonly count: number }
  /** The rows of a DataFrame, as plain objects. */
  | { readonly kind: "query"; readonly frame: Frame; readonly exact: boolean }
  | Scan;

export interface Scan {
  readonly kind: "files";
  readonly paths: readonly string[];
  /** What relative paths start from. */
  readonly cwd: string;
  readonly format: FormatName;
  readonly options: FormatOptions;
  readonly count?: number;
  /** For object files: classes that saved records may belong to. */
  readonly classes?: readonly object[];
}

/** The steps that need equal keys in one partition. Each shuffles only the inputs that are not placed so already. */
export type Keyed = { readonly target: Target } & (
  | { readonly kind: "partitionBy"; readonly input: Plan }
  | { readonly kind: "distinct"; readonly input: Plan }
  | { readonly kind: "combine"; readonly input: Plan; readonly aggregator: Aggregator }
  | {
      readonly kind: "cogroup";
      readonly inputs: readonly Plan[];
      readonly keyedBy: KeyedBy;
      readonly keeps?: Keeps;
      /** For each input, whether only the presence of a key matters. */
      readonly presence?: readonly boolean[];
    }
);

/** Where keys should go. */
export type Target =
  /** Spark's choice, from the partitions of all inputs, of the first, or of the plan before it got new keys. */
  | { readonly kind: "default"; readonly follows: "all" | "first" | Plan }
  | { readonly kind: "count"; readonly count: number }
  | { readonly kind: "given"; readonly partitioning: Partitioning }
  | Sampled;

/** Ranges from a sample of `source`, taken once for each such object. */
export interface Sampled {
  readonly kind: "sampled";
  readonly source: Plan;
  readonly count?: number;
  readonly ascending: boolean;
  /** A sort shuffles even if its ranges happen to be those of its input. */
  readonly isForSort?: boolean;
}

export interface StageOptions {
  /** Tasks of the stage at once. */
  readonly maxTasks?: number;
  /** For each task, in MB. */
  readonly memory?: number;
  /** Tries at each task. */
  readonly attempts?: number;
}

export function inputsOfPlan(plan: Plan): readonly Plan[] {
  return "input" in plan ? [plan.input] : "inputs" in plan ? plan.inputs : [];
}

/** One of the engine's own callbacks. An argument that is not a closure must survive JSON. */
export function builtin(name: BuiltinName, ...args: readonly (Closure | number | boolean | null)[]): Closure {
  return {
    kind: "builtin",
    name,
    args: args.map((arg) => (typeof arg === "object" && arg !== null ? arg : literal(arg))),
  };
}

export function literal(value: unknown): Closure {
  return { kind: "literal", value };
}
