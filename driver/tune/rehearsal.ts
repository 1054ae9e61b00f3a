/** What `tune` and `explain` do to a job so that nothing it writes takes effect. */
import { fallback } from "../../core/api/context.ts";
import { FanwiseError } from "../../core/errors.ts";
import type { Store } from "../../core/store/store.ts";

/** Each would drive or stop another run, for real. */
const UNREHEARSABLE = ["run", "connect", "resumeRun", "cancelRun"];

/** What the job's import of `fanwise` gives. */
export function rehearsalApi(api: object, command: string): object {
  const refusals = UNREHEARSABLE.map((name) => {
    const refuse = (): never => {
      throw new FanwiseError(
        "BAD_JOB",
        `The job calls ${name}(), and fanwise ${command} cannot keep that from taking effect. ` +
          `Use the job's own fw, or ${command} the inner job by itself.`,
      );
    };
    return [name, refuse];
  });
  return { ...api, ...Object.fromEntries(refusals) };
}

/** `seal` waits for the puts that are under way, and drops all later ones. A body need not await its `writeFile`. */
export function sealable(inner: Store): { store: Store; seal(): Promise<unknown> } {
  const puts = new Set<Promise<string>>();
  let isSealed = false;
  const put: Store["put"] = async (...args) => {
    if (isSealed) return "";
    const done = inner.put(...args);
    puts.add(done);
    return done.finally(() => puts.delete(done));
  };
  return {
    store: new Proxy(inner, {
      get: (_, name: keyof Store) => (name === "put" ? put : inner[name].bind(inner)),
    }),
    seal() {
      isSealed = true;
      return Promise.allSettled(puts);
    },
  };
}

/** For `readFile` and `writeFile` on the driver, from the job's top level on. A timer may outlive the run, so this stays. */
export function redirectFiles(store: Store): void {
  fallback.surroundings = { store, cwd: process.cwd() };
}
