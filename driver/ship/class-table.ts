import { API_CLASSES } from "../../core/code/api-classes.ts";
import { type Classes, Untravellable } from "../../core/codec/tags.ts";
import { FanwiseError } from "../../core/errors.ts";
import type { Origins } from "./origins.ts";
import { readFunction } from "./read-function.ts";

export type Constructor = abstract new (...args: never[]) => unknown;

/** Names the job's classes for one run. An id is a class's name, and a number after `#` if the name is taken. */
export class ClassTable implements Classes {
  private readonly origins: Origins;
  private readonly ids = new Map<object, string | undefined>(
    [...API_CLASSES].map(([id, prototype]) => [prototype, id]),
  );
  private readonly prototypes = new Map(API_CLASSES);
  private readonly reasons = new Map<object, string | undefined>();
  private readonly contents = new WeakMap<object, ReadonlyMap<string, object>>();

  constructor(origins: Origins) {
    this.origins = origins;
  }

  idOf(prototype: object): string | undefined {
    const id = this.register(prototype);
    const reason = id === undefined || API_CLASSES.has(id) ? undefined : this.whyStuck(prototype);
    if (reason !== undefined) throw new Untravellable(reason, undefined);
    return id;
  }

  prototypeOf(id: string): object {
    const prototype = this.prototypes.get(id);
    if (prototype) return prototype;
    throw new FanwiseError(
      "BAD_RECORD",
      `A record is an instance of ${id}, a class that this job has not named.`,
    );
  }

  /** The id of a class of the job's, even one whose instances cannot travel. */
  register(prototype: object): string | undefined {
    if (this.ids.has(prototype)) return this.ids.get(prototype);
    const { constructor } = prototype;
    let id: string | undefined;
    if (
      typeof constructor === "function" &&
      constructor.prototype === prototype &&
      this.origins.isOwn(constructor)
    ) {
      const name = String(constructor.name) || "anonymous";
      id = this.prototypes.has(name) ? `${name}#${this.prototypes.size}` : name;
      this.prototypes.set(id, prototype);
    }
    this.ids.set(prototype, id);
    return id;
  }

  /** What a copy of an instance would lack, as a noun phrase. */
  whyStuck(prototype: object): string | undefined {
    if (this.reasons.has(prototype)) return this.reasons.get(prototype);
    let reason: string | undefined;
    for (let at: object | null = prototype; at !== null; at = Object.getPrototypeOf(at) as object | null) {
      const member = readFunction(Function.prototype.toString.call(at.constructor ?? Object)).privateMember;
      if (member)
        reason ??= `an instance of ${prototype.constructor.name}, whose private member #${member} no copy can have`;
    }
    this.reasons.set(prototype, reason);
    return reason;
  }

  /** The class that saved records of this name belong to: one that the run has met, or one at the job's top level. */
  findByName(name: string): object | undefined {
    const met = this.prototypes.get(name)?.constructor;
    if (met) return met;
    const values = new Set([...(this.origins.job?.topLevel() ?? [])].map(([, value]) => value));
    const found = [...values].filter(
      (value) => typeof value === "function" && value.prototype && value.name === name,
    );
    return found.length === 1 ? (found[0] as object) : undefined;
  }

  /** Notes the classes of the instances that an encoded value holds. */
  noteInside(holder: object, classes: ReadonlyMap<string, object>): void {
    this.contents.set(holder, classes);
  }

  inside(holder: object): ReadonlyMap<string, object> {
    return this.contents.get(holder) ?? new Map();
  }
}

export function nameOfClassId(id: string): string {
  return id.replace(/#\d+$/, "");
}
