/** The narrow operators that have arguments to check, as plan steps. `Dataset` gives them their types. */
import type { AsyncSettings } from "../../core/builtins/map-async.ts";
import type { Closure } from "../../core/code/closure.ts";
import { ASYNC_CONCURRENCY_DEFAULT } from "../../core/limits.ts";
import { builtin, literal, type Plan } from "../plan/plan.ts";
import type { Call } from "./call.ts";
import type { AsyncOptions } from "./types.ts";

export type Preserving = boolean | { readonly preservesPartitioning?: boolean };

export function keyBy(call: Call, plan: Plan, keyOf: Closure): Plan {
  return call.narrow(plan, "map", builtin("keyBy", keyOf));
}

export function mapPartitions(
  call: Call,
  plan: Plan,
  f: unknown,
  withIndex: boolean,
  preserves: Preserving = false,
): Plan {
  const keepsKeys =
    typeof preserves === "object"
      ? call.options(preserves, ["preservesPartitioning"]).preservesPartitioning
      : preserves;
  const fn: Closure = builtin("mapPartitions", call.asyncCallback(f), withIndex);
  return call.narrow(plan, "partition", fn, call.flag(keepsKeys ?? false, "preservesPartitioning"));
}

export function mapAsync(call: Call, plan: Plan, f: unknown, options: AsyncOptions | undefined): Plan {
  const settings = asyncSettings(call, options);
  const input = call.inParts(plan, builtin("mapAsync", call.asyncCallback(f), literal(settings)));
  // Tasks share the rate evenly. With more of them than calls in a second, each would be paid for mostly to wait.
  const { ratePerSecond } = settings;
  return ratePerSecond === undefined
    ? input
    : call.step({ kind: "tune", input, options: { maxTasks: Math.ceil(ratePerSecond) } });
}

function asyncSettings(call: Call, options: AsyncOptions | undefined): AsyncSettings {
  const { concurrency, retries, ratePerSecond, timeoutMs } = call.options(options, [
    "concurrency",
    "ratePerSecond",
    "retries",
    "timeoutMs",
  ]);
  return {
    concurrency: call.whole(concurrency ?? ASYNC_CONCURRENCY_DEFAULT, "concurrency", 1),
    retries: call.whole(retries ?? 0, "retries", 0),
    ratePerSecond: ratePerSecond === undefined ? undefined : call.positive(ratePerSecond, "ratePerSecond"),
    timeoutMs: timeoutMs === undefined ? undefined : call.positive(timeoutMs, "timeoutMs"),
  };
}

export function sample(
  call: Call,
  plan: Plan,
  withReplacement: boolean,
  fraction: number,
  seed = call.seed(plan),
): Plan {
  const most = call.flag(withReplacement, "withReplacement") ? Infinity : 1;
  call.expect(
    Number.isFinite(fraction) && fraction >= 0 && fraction <= most,
    `a fraction from 0 to ${most}`,
    fraction,
  );
  const fn = builtin("sample", withReplacement, fraction, call.whole(seed, "the seed"));
  return call.narrow(plan, "partition", fn, true);
}
