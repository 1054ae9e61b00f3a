/** One call of the API: where the user made it, the checks on its arguments, and the plan steps that it adds. */
import { randomInt } from "node:crypto";
import { types } from "node:util";
import { checkPartitionCount, type Partitioner, RangePartitioner } from "../../core/api/partitioners.ts";
import type { Captured, Closure } from "../../core/code/closure.ts";
import { digest } from "../../core/digest.ts";
import { FanwiseError } from "../../core/errors.ts";
import { preview } from "../../core/operators/operator.ts";
import type { Label } from "../../core/stage.ts";
import { partitioningOf } from "../plan/partitioning.ts";
import type { Plan, Sampled, Step, Target } from "../plan/plan.ts";
import type { Session } from "../session.ts";
import { callSite } from "../ship/scripts.ts";
import type { CountOptions, PartitionOptions } from "./types.ts";

/** What stands behind each dataset. It is kept out of the class, so that users see only the API. */
export const planned = new WeakMap<object, { readonly session: Session; readonly plan: Plan }>();
/** A `RangePartitioner` that is used twice must give the same ranges twice. */
const sampledTargets = new WeakMap<object, Sampled>();

const COUNT_OPTIONS = ["partitions", "numPartitions"];

export class Call {
  readonly session: Session;
  readonly label: Label;

  constructor(session: Session, name: string) {
    this.session = session;
    this.label = { name, site: callSite() };
    session.journal?.marks.open(this.label);
  }

  /** Says what the call works on: plans, frames and other data of ours. A journal knows the call again by that. */
  on(data: unknown): this {
    this.session.journal?.marks.note(this.label, data);
    return this;
  }

  /** The same for an argument of the user's. One that is checked with `expect` needs no such call. */
  given(value: unknown): this {
    this.session.journal?.marks.noteArgument(this.label, value);
    return this;
  }

  /** For a sample of `input` that was given none. It is random, but the same once the run is resumed. */
  seed(input: { readonly label: Label }): number {
    const { journal, run } = this.session;
    if (journal === undefined) return randomInt(2 ** 31);
    const { marks } = journal;
    return (
      parseInt(
        digest(run.id + marks.numbered(JSON.stringify(["seed", marks.scope, marks.idOf(input.label)]))).slice(
          0,
          8,
        ),
        16,
      ) >>> 1
    );
  }

  step(step: Step): Plan {
    this.on(step);
    return { ...step, label: this.label };
  }

  /** With `keepsKeys`, each record stays in the partition that its key belongs to. */
  narrow(
    input: Plan,
    kind: "map" | "filter" | "flatMap" | "partition",
    fn: Closure,
    keepsKeys = false,
  ): Plan {
    return this.step({ kind: "narrow", input, operator: { kind, fn }, keepsKeys });
  }

  /** A function of a partition's stream that may as well be given one part of it after another. */
  inParts(input: Plan, fn: Closure, inParts = true): Plan {
    return this.step({
      kind: "narrow",
      input,
      operator: { kind: "partition", fn, inParts },
      keepsKeys: false,
    });
  }

  value(value: unknown): Captured {
    const captured = this.session.shipper.capture(value, this.label);
    this.on(captured);
    return captured;
  }

  /** A callback whose result is used as it is. */
  callback(fn: unknown): Captured {
    this.checkCallback(fn);
    return this.value(fn);
  }

  checkCallback(fn: unknown): void {
    this.expect(typeof fn === "function", "a function", fn);
    if (types.isAsyncFunction(fn)) {
      throw this.error("cannot await its callback, which is async. Use mapAsync, or an async mapPartitions.");
    }
  }

  /** Some operators order by a key and some by a comparator. The one in place of the other would run, and misorder. */
  sortKey(fn: unknown): Captured {
    const isComparator = typeof fn === "function" && fn.length === 2;
    this.expect(!isComparator, "a function that gives one record's key, as in (a) => a.age", fn);
    return this.callback(fn);
  }

  comparator(fn: unknown): Captured {
    const isKey = typeof fn === "function" && fn.length === 1;
    this.expect(!isKey, "a comparator of two records, as in (a, b) => a.age - b.age", fn);
    return this.callback(fn);
  }

  asyncCallback(fn: unknown): Captured {
    this.expect(typeof fn === "function", "a function", fn);
    return this.value(fn);
  }

  planOf(dataset: unknown): Plan {
    const found = planned.get(dataset as object);
    this.expect(found, "a dataset", dataset);
    if (found.session !== this.session)
      throw this.error("was given a dataset of another run. Save it there, and read it here.");
    return found.plan;
  }

  /** `given` is a count, a partitioner, an options object or nothing. */
  target(given: unknown, follows: "all" | "first" | Plan = "all"): Target {
    let partitioner = given as Partitioner | undefined;
    if (!isPartitioner(given)) {
      const count = this.count(given, ["partitioner"]);
      partitioner = (given as PartitionOptions | undefined)?.partitioner;
      if (partitioner === undefined)
        return count === undefined ? { kind: "default", follows } : { kind: "count", count };
      if (count !== undefined) throw this.error("takes a number of partitions or a partitioner, not both.");
    }
    this.expect(
      typeof partitioner?.getPartition === "function",
      "a partitioner with a getPartition method",
      partitioner,
    );
    const count = checkPartitionCount(partitioner.numPartitions, this.label.name);
    if (!(partitioner instanceof RangePartitioner) || partitioner.source === undefined) {
      return { kind: "given", partitioning: partitioningOf(partitioner, this.session.shipper, this.label) };
    }
    const [source, { ascending }] = [this.planOf(partitioner.source), partitioner];
    const target = sampledTargets.get(partitioner) ?? { kind: "sampled", source, count, ascending };
    sampledTargets.set(partitioner, target);
    return target;
  }

  /** `given` is a count, a partitioner to take the count of, options that may also have the keys `others`, or nothing. */
  count(given: unknown, others: readonly string[] = []): number | undefined {
    if (isPartitioner(given)) return checkPartitionCount(given.numPartitions, this.label.name);
    let count = given;
    if (typeof given === "object" && given !== null) {
      const { partitions, numPartitions } = this.options<CountOptions>(given, [...COUNT_OPTIONS, ...others]);
      count = partitions ?? numPartitions;
    }
    return count === undefined ? undefined : checkPartitionCount(count, this.label.name);
  }

  requiredCount(given: unknown, others?: readonly string[]): number {
    return checkPartitionCount(this.count(given, others), this.label.name);
  }

  /** A misspelt option would otherwise be ignored without a word. */
  options<T extends object>(given: T | undefined, names: readonly string[]): Partial<T> {
    if (given === undefined) return {};
    this.expect(
      typeof given === "object" && given !== null && !Array.isArray(given),
      "an object of options",
      given,
    );
    const unknown = Object.keys(given).find((name) => !names.includes(name));
    if (unknown !== undefined)
      throw this.error(`has no option ${unknown}. Its options are ${names.join(", ")}.`);
    return given;
  }

  whole(value: unknown, what: string, least = -Infinity): number {
    const expected = `a whole number${least === -Infinity ? "" : ` of at least ${least}`} for ${what}`;
    this.expect(Number.isSafeInteger(value) && (value as number) >= least, expected, value);
    return value as number;
  }

  positive(value: unknown, what: string): number {
    this.expect(Number.isFinite(value) && (value as number) > 0, `a number above 0 for ${what}`, value);
    return value as number;
  }

  flag(value: unknown, what: string): boolean {
    this.expect(typeof value === "boolean", `true or false for ${what}`, value);
    return value;
  }

  oneOf<T>(value: T, what: string, choices: readonly T[]): T {
    this.expect(choices.includes(value), `one of ${choices.map(preview).join(", ")} for ${what}`, value);
    return value;
  }

  expect(holds: unknown, expected: string, given: unknown): asserts holds {
    if (!holds) throw this.error(`needs ${expected}, but got ${preview(given)}.`);
    this.given(given);
  }

  error(fault: string, code: "BAD_ARGUMENT" | "EMPTY_DATASET" = "BAD_ARGUMENT"): FanwiseError {
    return new FanwiseError(code, `${this.label.name} ${fault}`);
  }
}

/** Starts a call of one of a dataset's methods. */
export function begin(dataset: object, name: string): [Call, Plan] {
  const found = planned.get(dataset);
  if (found === undefined)
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `${name} was called apart from its dataset. Write dataset.${name}(…).`,
    );
  return [new Call(found.session, name).on(found.plan), found.plan];
}

function isPartitioner(given: unknown): given is Partitioner {
  return typeof given === "object" && given !== null && "getPartition" in given;
}
