/** What the driver finds out about the world. A resumed run is told the same, whatever has changed since. */
import { digest } from "../../core/digest.ts";
import { FanwiseError, WriteConflictError } from "../../core/errors.ts";
import { masked } from "../../core/logs/secrets.ts";
import type { Label } from "../../core/stage.ts";
import { TaskError } from "../schedule/failures.ts";
import type { Entry, StoredError } from "./entries.ts";
import type { Marks } from "./marks.ts";
import type { Past } from "./past.ts";

/** For a value that does not survive JSON as it is. */
export interface Packing<T> {
  pack(value: T): unknown;
  unpack(packed: never): T;
}

/** `label` is the call on whose behalf it looks, and `what` tells one look of that call from another. */
export type See = <T>(
  label: Label,
  what: unknown,
  look: () => Promise<T>,
  packing?: Packing<T>,
) => Promise<T>;

/** For a run that has no journal. */
export const SEE_AFRESH: See = (_label, _what, look) => look();

export class Sights {
  private readonly past: Past;
  private readonly marks: Marks;
  private readonly add: (entry: Entry) => void;
  private readonly ids = new WeakMap<object, { readonly id: string; readonly number: number }>();
  private errors = 0;

  constructor(past: Past, marks: Marks, add: Sights["add"]) {
    this.past = past;
    this.marks = marks;
    this.add = add;
  }

  readonly see: See = (label, what, look, packing) => {
    const { past, marks } = this;
    const { scope } = marks;
    let id = this.idFor(label, what);
    let seen = past.seen.get(id);
    // A look inside a skipped `fw.once` was not this one. Only a listing is kept from one action for the next.
    while (seen && past.skips(seen) && !(packing && seen.kind === "seen" && !past.seen.has(following(id))))
      seen = past.seen.get((id = this.idFor(label, what)));
    if (seen?.kind === "seen")
      return Promise.resolve(packing ? packing.unpack(seen.value as never) : (seen.value as never));
    return this.unlessFailed(id, look).then((value) => {
      this.add({ kind: "seen", id, value: packing ? packing.pack(value) : value, scope });
      return value;
    });
  };

  idFor(label: Label, what: unknown): string {
    return this.marks.numbered(`${this.marks.idOf(label)}/${digest(JSON.stringify(what))}`);
  }

  /** A body that caught the failure before must meet it again. */
  async unlessFailed<T>(id: string, work: () => Promise<T>): Promise<T> {
    const [seen, { scope }] = [this.past.seen.get(id), this.marks];
    try {
      if (seen?.kind === "error") throw revived(seen.error);
      return await work();
    } catch (error) {
      if (!(error instanceof FanwiseError) || ["CLOSED", "COST_LIMIT"].includes(error.code)) throw error;
      const failure = error instanceof TaskError ? error.failure : undefined;
      if (!seen)
        this.add({
          kind: "error",
          id,
          error: { code: error.code, message: masked(error.message), failure },
          scope,
        });
      this.ids.set(error, { id, number: this.errors++ });
      throw error;
    }
  }

  /** The id of the first journalled error that this one is, or names as its cause or among its `errors`. */
  causeOf(error: unknown): string | undefined {
    const met = new Set([error]);
    // A set's iterator also visits what is added on the way.
    for (const each of met) {
      const { cause, errors } = (each ?? {}) as Partial<AggregateError>;
      for (const inner of [cause, ...(Array.isArray(errors) ? errors : [])]) met.add(inner);
    }
    const known = [...met].flatMap((each) => this.ids.get(each as object) ?? []);
    return known.sort((a, b) => a.number - b.number)[0]?.id;
  }
}

function following(id: string): string {
  return id.replace(/\d+$/, (count) => String(Number(count) + 1));
}

function revived({ code, message, failure }: StoredError): FanwiseError {
  if (failure) return new TaskError(code, failure);
  return code === "WRITE_CONFLICT" ? new WriteConflictError(message) : new FanwiseError(code, message);
}
