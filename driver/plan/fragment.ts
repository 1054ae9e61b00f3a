/** The part of a stage that has been planned so far, and the ways that it grows. */
import type { Closure } from "../../core/code/closure.ts";
import { digest } from "../../core/digest.ts";
import { FanwiseError } from "../../core/errors.ts";
import { PARTITIONS_MAX } from "../../core/limits.ts";
import type { BlockRole, Branch, Junction, Label, Node, Operator, Output, Slice } from "../../core/stage.ts";
import type { StageSpec } from "../schedule/events.ts";
import type { ClassCaptures } from "../ship/shipper.ts";
import type { Partitioning, Placed } from "./partitioning.ts";
import { nest } from "./nesting.ts";
import type { StageOptions } from "./plan.ts";

export interface Fragment {
  readonly node: Node;
  /** How deeply `node` nests. None for an input. */
  readonly depth?: number;
  readonly partitions: number;
  readonly partitioning?: Partitioning;
  /** Where adapting has changed those two: what they would be. Later shuffles take their counts from that. */
  readonly written?: Placed;
  /** A guess at the size of its records, encoded. */
  readonly bytes?: number;
  /** It starts from files that may each be cut at any byte. */
  readonly isCuttable?: boolean;
  /** The user did not choose the count, and it reads only shuffles. Their sizes then decide how many tasks it gets. */
  readonly isElastic?: boolean;
  /** The user asked for exactly these partitions, and would expect as many files of them. */
  readonly isCounted?: boolean;
  /** A later step depends on which partition each record is in, or on their order. */
  readonly isObserved?: boolean;
  /** Its steps that would usually take a shuffle, and why they take none. */
  readonly avoided?: readonly { readonly label: Label; readonly reason: string }[];
  /** The same for fragments that give the same records in the same partitions. */
  readonly fingerprint: string;
  readonly parents: readonly Stage[];
  /** Classes that records of its inputs may belong to. */
  readonly classes: ClassCaptures;
  readonly options: StageOptions;
  slice(partition: number): Slice<BlockSource>;
}

/** A reducer's blocks from all partitions of a stage, or from just one. */
export interface BlockSource {
  readonly stage: Stage;
  readonly reducer: number;
  /** It and those after it, this many in all. */
  readonly reducers?: number;
  readonly partition?: number;
}

export interface Stage extends StageSpec {
  readonly parents: readonly Stage[];
  readonly fragment: Fragment;
  readonly output: Output;
  readonly label: Label;
  /** Classes that records of its output may belong to. */
  readonly classes: ClassCaptures;
  readonly memoryMb: number;
  /** What the plans that read it have said. A stage is the same stage with or without them. */
  readonly marks: { isObserved?: boolean; isElastic?: boolean };
}

/** What a fragment has if it starts from an input of the job. */
export const NO_PARENTS: Pick<Fragment, "parents" | "classes" | "options"> = {
  parents: [],
  classes: new Map(),
  options: {},
};

/** A digest of descriptions. A capture counts by its id, and a call's place not at all. */
export function fingerprintOf(...parts: unknown[]): string {
  return digest(
    JSON.stringify(parts, (_, value: Closure | undefined) => (value?.kind === "captured" ? value.id : value)),
  );
}

/** A guess at how an operator changes the size of its input. */
const GROWTH: Partial<Record<Operator["kind"], number>> = { filter: 0.5, flatMap: 4, combine: 0.25 };

export function extend(input: Fragment, operator: Operator, label: Label, keepsKeys: boolean): Fragment {
  return {
    ...input,
    ...nest({ ...operator, input: input.node, label }, [input]),
    bytes: input.bytes && input.bytes * (GROWTH[operator.kind] ?? 1),
    written: keepsKeys ? input.written : input.written && { partitions: input.written.partitions },
    partitioning: keepsKeys ? input.partitioning : undefined,
    fingerprint: fingerprintOf(operator, input.fingerprint),
  };
}

export function avoiding(fragment: Fragment, label: Label, reason: string): Fragment {
  return { ...fragment, avoided: [...(fragment.avoided ?? []), { label, reason }] };
}

export function writtenOf(fragment: Fragment): Placed {
  return fragment.written ?? fragment;
}

export function readBack(
  stage: Stage,
  role: BlockRole,
  label: Label,
): Pick<Fragment, "node" | "depth" | "avoided" | "parents" | "classes" | "options"> {
  return {
    node: { kind: "blocks", role, label },
    depth: 0,
    avoided: undefined,
    parents: [stage],
    classes: stage.classes,
    options: {},
  };
}

type Meeting = Junction extends infer Each ? (Each extends Junction ? Omit<Each, "inputs"> : never) : never;

/** `layout` says, for each partition of the result, which partitions of which inputs it reads. */
export function meet(
  junction: Meeting,
  inputs: readonly Fragment[],
  label: Label,
  shape: Pick<Fragment, "partitions" | "partitioning" | "written" | "isElastic" | "isCounted">,
  layout: (partition: number) => readonly (readonly [input: number, partition: number])[],
): Fragment {
  const pick = (name: keyof StageOptions, choose: (...values: number[]) => number): number | undefined => {
    const values = inputs.flatMap(({ options }) => options[name] ?? []);
    return values.length === 0 ? undefined : choose(...values);
  };
  return {
    ...shape,
    ...nest({ ...junction, inputs: inputs.map(({ node }) => node), label }, inputs),
    fingerprint: fingerprintOf(
      junction,
      shape.partitions,
      shape.partitioning?.id,
      inputs.map(({ fingerprint }) => fingerprint),
    ),
    avoided: inputs.flatMap(({ avoided = [] }) => avoided),
    bytes: inputs.reduce<number | undefined>((sum, { bytes }) => add(sum, bytes), 0),
    parents: [...new Set(inputs.flatMap(({ parents }) => parents))],
    classes: new Map(inputs.flatMap(({ classes }) => [...classes])),
    options: {
      maxTasks: pick("maxTasks", Math.min),
      memory: pick("memory", Math.max),
      attempts: pick("attempts", Math.min),
    },
    slice: (partition) => ({
      kind: "branches",
      partition,
      branches: layout(partition).map(([input, own]): Branch<BlockSource> => ({
        input,
        slice: inputs[input].slice(own),
      })),
    }),
  };
}

function add(a: number | undefined, b: number | undefined): number | undefined {
  return a === undefined || b === undefined ? undefined : a + b;
}

/** The layout in which each partition reads the one of the same number from every input. */
export function sideBySide(inputs: readonly Fragment[]): (partition: number) => [number, number][] {
  return (partition) => inputs.map((_, input) => [input, partition]);
}

export function blockSourcesOf(slice: Slice<BlockSource>): BlockSource[] {
  if (slice.kind === "branches") return slice.branches.flatMap((branch) => blockSourcesOf(branch.slice));
  return slice.kind === "blocks" ? [slice.blocks] : [];
}

/** Where part `index` of `count` starts when `length` things are dealt out in order, as Spark does it. */
export function cutAt(length: number, count: number, index: number): number {
  return Number((BigInt(index) * BigInt(length)) / BigInt(count));
}

/** Checks the count of a step that adds or multiplies those of its inputs. */
export function bounded(partitions: number, { name }: Label): number {
  if (partitions <= PARTITIONS_MAX) return partitions;
  throw new FanwiseError(
    "BAD_ARGUMENT",
    `${name} would make ${partitions} partitions, and the limit is ${PARTITIONS_MAX}. coalesce() its inputs first.`,
  );
}
