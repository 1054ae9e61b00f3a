/** Values that mean one thing on the driver and another in a task. A callback that captures one gets the other. */
import type { CellContent } from "../code/closure.ts";
import { FanwiseError } from "../errors.ts";
import { preview } from "../operators/operator.ts";
import { surroundings } from "./context.ts";

/** On a handle: the cell that it travels as. */
export const TRAVELS_AS = Symbol("travelsAs");
/** On something that cannot leave the driver: what to call it in the refusal. */
export const DRIVER_ONLY = Symbol("driverOnly");

interface DriverTotals {
  get(name: string): number;
  add(name: string, amount: number): void;
}

/** A total that tasks add to and the driver reads. Each partition counts once, however many attempts it took. */
export class Accumulator {
  readonly name: string;
  /** Absent in a task. There the handle may outlive the task that made it, in a value that `perWorker` keeps. */
  readonly #totals: DriverTotals | undefined;

  /** @internal */
  constructor(name: string, totals?: DriverTotals) {
    this.name = name;
    this.#totals = totals;
  }

  add(amount = 1): void {
    if (typeof amount !== "number") {
      throw new FanwiseError(
        "BAD_ARGUMENT",
        `The accumulator ${this.name} adds numbers, not ${preview(amount)}.`,
      );
    }
    if (this.#totals) return this.#totals.add(this.name, amount);
    const totals = surroundings.getStore()?.totals;
    totals?.set(this.name, (totals.get(this.name) ?? 0) + amount);
  }

  get value(): number {
    if (this.#totals) return this.#totals.get(this.name);
    throw new FanwiseError(
      "DRIVER_ONLY",
      `A callback read the accumulator ${this.name}. Tasks can only add to it: read it after the action.`,
    );
  }

  /** @internal */
  get [TRAVELS_AS](): CellContent {
    return { kind: "accumulator", name: this.name };
  }

  toJSON(): number {
    return this.value;
  }
}

/** A value that is encoded and stored once, and that each worker decodes once. It is read-only in tasks. */
export class Broadcast<T> {
  readonly #load: () => T;
  readonly #cell: CellContent;
  #loaded?: { value: T };

  /** @internal */
  constructor(load: () => T, cell: CellContent) {
    this.#load = load;
    this.#cell = cell;
  }

  get value(): T {
    return (this.#loaded ??= { value: this.#load() }).value;
  }

  /** @internal */
  get [TRAVELS_AS](): CellContent {
    return this.#cell;
  }
}
