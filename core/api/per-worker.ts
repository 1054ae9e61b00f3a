import { surroundings } from "./context.ts";

/** A warm Lambda serves several runs in turn. The values of older ones are let go. */
const RUNS_KEPT = 4;
const runs = new Map<string, Map<string, unknown>>();

/**
 * Makes a value, such as a client, once in each worker, and returns the same one to every later call from that
 * place in the run. On the driver it just calls `make`.
 */
export function perWorker<T>(make: () => T): T {
  return remember(`stage ${surroundings.getStore()?.task?.stage}`, make);
}

/**
 * What a shipped function gets in place of `perWorker`. `scope` covers the values that it captured, and
 * shipping adds `site` to each call, so the same words with another URL, or in another place, make another value.
 */
export function scopedPerWorker(scope: string): <T>(make: () => T, site?: number) => T {
  return (make, site) => remember(`${scope} ${site}`, make, site !== undefined);
}

function remember<T>(place: string, make: () => T, isUnique = false): T {
  const runId = surroundings.getStore()?.task?.runId;
  if (runId === undefined) return make();
  const values = runs.get(runId) ?? new Map<string, unknown>();
  if (!runs.has(runId) && runs.set(runId, values).size > RUNS_KEPT) runs.delete([...runs.keys()][0]);
  const key = isUnique ? place : `${place} ${String(make)}`;
  if (values.has(key)) return values.get(key) as T;
  const value = make();
  values.set(key, value);
  // A connection that failed once should be tried again by the next attempt.
  if (value instanceof Promise) value.catch(() => values.delete(key));
  return value;
}
