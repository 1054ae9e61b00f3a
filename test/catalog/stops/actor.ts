import { connect } from "fanwise/testing";
import { FanwiseError } from "../../../core/errors.ts";
import { readAll } from "../../../core/store/store.ts";
import { storeWith } from "../../api/support.ts";

const VISIBLE = ["put", "publish", "delete", "clear"];
const CHANGES = [...VISIBLE, "stage"];

/**
 * A connection whose calls to one folder go through a gate, one at a time, so that a test can stop it before any of
 * them. Each file of a delete is a call of its own, and with `tearsListings` so is each entry of a listing.
 */
export class Actor {
  /** The calls that it has made since `start`. */
  calls = [];
  /** `{ value }` or `{ error }`, once its work has ended. */
  outcome;
  isKilled = false;
  #folder;
  #allowed = 0;
  #unit;
  #queue = Promise.resolve();
  #resume;
  #onRest;
  #onChange;

  static async open(options, tearsListings = false) {
    const actor = new Actor();
    const gated = (name, url, call) => actor.#gated(name, url, call);
    const plainly =
      (name) =>
      (store, target, ...rest) =>
        gated(name, target.url ?? target, () => store[name](target, ...rest));
    const wrapStore = storeWith({
      ...Object.fromEntries(
        ["head", "put", "clear", "stage", "publish", "discard"].map((name) => [name, plainly(name)]),
      ),
      async delete(store, urls, ...rest) {
        for (const url of urls) await gated("delete", url, () => store.delete([url], ...rest));
      },
      async *read(store, url, range) {
        yield await gated("read", url, () => readAll(store, url, range));
      },
      async *list(store, folder, skips) {
        const entries = store.list(folder, skips)[Symbol.asyncIterator]();
        const take = async () => {
          const taken = [];
          for (let next; !(tearsListings && taken.length > 0) && !(next = await entries.next()).done;)
            taken.push(next.value);
          return taken;
        };
        for (let taken = [undefined]; taken.length > 0;) {
          yield* (taken = await gated("list", folder, take));
          if (!tearsListings) return;
        }
      },
    });
    actor.fw = await connect({ adaptive: false, ...options, wrapStore });
    return actor;
  }

  /** The work stops before its first call. `onChange` is awaited after each call that a reader could notice. */
  start(folder, work, onChange) {
    [this.calls, this.outcome, this.isKilled] = [[], undefined, false];
    [this.#folder, this.#allowed, this.#onChange] = [folder, 0, onChange];
    return new Promise((resolve) => {
      this.#onRest = resolve;
      void (async () => work(this.fw))()
        .then(
          (value) => ({ value }),
          (error) => ({ error }),
        )
        .then((outcome) => ((this.outcome = outcome), this.#onRest()));
    });
  }

  /** Resolves once it is stopped before a further call, or has ended. The `unit` may be "changes". */
  async advance(count, unit = "calls") {
    if (this.outcome || count === 0) return;
    [this.#allowed, this.#unit] = [count, unit];
    await new Promise((resolve) => ((this.#onRest = resolve), this.#resume()));
  }

  /** No further call reaches the store, not even one to tidy up. */
  kill() {
    this.isKilled = !this.outcome;
    return this.advance(Infinity);
  }

  #gated(name, url, call) {
    if (!`${url}/`.startsWith(`${this.#folder}/`)) return call();
    const done = this.#queue.then(async () => {
      if (this.#allowed === 0) await new Promise((resolve) => ((this.#resume = resolve), this.#onRest()));
      if (this.isKilled) throw new FanwiseError("CLOSED", "Killed.");
      if (this.#unit === "calls" || CHANGES.includes(name)) this.#allowed--;
      this.calls.push(`${name} ${url.slice(this.#folder.length + 1)}`);
      const result = await call();
      if (VISIBLE.includes(name)) await this.#onChange?.();
      return result;
    });
    this.#queue = done.catch(() => undefined);
    return done;
  }
}
