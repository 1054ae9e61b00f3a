/**
 * Gives each call of the API an id that is the same whenever the body runs again: a digest of the call's name, its
 * arguments and the ids of its inputs, and a count of the calls before it that had the same digest.
 */
import { AsyncLocalStorage } from "node:async_hooks";
import type { Closure } from "../../core/code/closure.ts";
import { digest } from "../../core/digest.ts";
import type { Label } from "../../core/stage.ts";
import { contentDigest } from "../ship/shipper.ts";

/** Of an argument that is not a part of a plan. Larger ones, such as the records of `parallelize`, become one. */
const ITEMS_NOTED = 64;
const LEVELS_NOTED = 3;

/** One for all runs. Before Node 24, each that has been used slows every later promise of the process. */
const scopes = new AsyncLocalStorage<ReadonlyMap<Marks, readonly string[]>>();

export class Marks {
  /** A call's notes, until its id is asked for. */
  private readonly calls = new WeakMap<Label, string[] | string>();
  private readonly counts = new Map<string, number>();

  /** The calls of `fw.once` that the code which is running lies inside of. */
  get scope(): readonly string[] | undefined {
    return scopes.getStore()?.get(this);
  }

  within<T>(name: string, work: () => T): T {
    return scopes.run(new Map(scopes.getStore()).set(this, [...(this.scope ?? []), name]), work);
  }

  open(label: Label): void {
    this.calls.set(label, [label.name, JSON.stringify(this.scope ?? [])]);
  }

  /** A plan or a frame in `data` counts by the id of the call that made it. */
  note(label: Label, data: unknown): void {
    const notes = this.calls.get(label);
    if (typeof notes !== "object") return;
    notes.push(JSON.stringify(data, (key, value: unknown) => this.noted(label, key, value)) ?? "");
  }

  /** For a value of the user's, which may be anything. */
  noteArgument(label: Label, value: unknown): void {
    this.note(label, sketchOf(value, LEVELS_NOTED));
  }

  /** A call is numbered when this is first asked. So ask as soon as it is complete, whatever is done with it later. */
  idOf(label: Label): string {
    const notes = this.calls.get(label) ?? [label.name];
    if (typeof notes === "string") return notes;
    const id = this.numbered(digest(notes.join("\n")));
    this.calls.set(label, id);
    return id;
  }

  /** The same name with a number that tells it from each earlier one. */
  numbered(name: string): string {
    const count = this.counts.get(name) ?? 0;
    this.counts.set(name, count + 1);
    return `${name}-${count}`;
  }

  private noted(own: Label, key: string, value: unknown): unknown {
    // A run may move to another machine. A partitioning counts by its id.
    if (key === "cwd" || key === "partitioner") return undefined;
    if (typeof value !== "object" || value === null) return typeof value === "bigint" ? String(value) : value;
    const { label } = value as { label?: Label };
    if (label && this.calls.has(label)) return label === own ? "own" : this.idOf(label);
    const closure = value as Closure;
    return closure.kind === "captured" ? contentDigest(closure) : value;
  }
}

function sketchOf(value: unknown, levels: number): unknown {
  if (typeof value !== "object" || value === null) return typeof value === "function" ? null : String(value);
  if (value instanceof Date) return value.getTime();
  if (levels === 0) return null;
  if (Array.isArray(value)) return value.slice(0, ITEMS_NOTED).map((item) => sketchOf(item, levels - 1));
  if (Object.getPrototypeOf(value) !== Object.prototype) return null;
  return Object.entries(Object.getOwnPropertyDescriptors(value))
    .slice(0, ITEMS_NOTED)
    .map(([name, property]) => [name, sketchOf(property.value, levels - 1)]);
}
