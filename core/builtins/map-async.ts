import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { retryDelayMs } from "../retry-delay.ts";
import type { Attempt } from "../messages.ts";
import { Batcher } from "../operators/operator.ts";
import type { Batches, PartitionFunction } from "../stage.ts";
import type { BuiltinEnv } from "./builtin.ts";
import { TIMER_MS_MAX } from "../limits.ts";

export interface AsyncSettings {
  readonly concurrency: number;
  readonly retries: number;
  readonly ratePerSecond?: number;
  readonly timeoutMs?: number;
}

type AsyncCallback = (record: unknown, call: { signal: AbortSignal }) => unknown;

/** Finished results may wait behind a slow call, this many for each call in flight. */
const RESULTS_PER_CALL = 4;

export function mapAsync(
  { attempt, blame }: BuiltinEnv,
  fn: AsyncCallback,
  settings: AsyncSettings,
): PartitionFunction {
  const pace =
    settings.ratePerSecond === undefined ? undefined : sharedPacer(fn, settings.ratePerSecond, attempt);

  return async function* (input: Batches): Batches {
    const stopped = new AbortController();
    setMaxListeners(0, stopped.signal);
    const call = async (record: unknown): Promise<unknown> => {
      for (let tries = 0; ; tries++) {
        try {
          await pace?.(stopped.signal);
          return await withTimeout((signal) => fn(record, { signal }), settings.timeoutMs, stopped.signal);
        } catch (error) {
          if (stopped.signal.aborted) throw stopped.signal.reason;
          if (tries === settings.retries) throw blame(error, record);
          await pause(retryDelayMs(tries), stopped.signal);
        }
      }
    };

    const pending: Promise<unknown>[] = [];
    let running = 0;
    let wake: (() => void) | undefined;
    const out = new Batcher();
    try {
      for await (const batch of input) {
        for (const record of batch) {
          if (pending.length >= settings.concurrency * RESULTS_PER_CALL && out.push(await pending.shift())) {
            yield out.take();
          }
          while (running >= settings.concurrency) await new Promise<void>((resolve) => (wake = resolve));
          stopped.signal.throwIfAborted();
          running++;
          const result = call(record);
          pending.push(result);
          // The first failure stops the other calls, which then all give its reason.
          void result.catch((error) => stopped.abort(error)).then(() => [running--, wake?.()]);
        }
      }
      while (pending.length > 0) if (out.push(await pending.shift())) yield out.take();
      yield* out.rest();
    } finally {
      stopped.abort();
      // Lambda would freeze an unfinished call, and resume it inside some later task.
      await Promise.allSettled(pending);
    }
  };
}

/** Resolves when the next call may start. */
type Pacer = (signal: AbortSignal) => Promise<void>;

const pacers = new WeakMap<Attempt, { fn: AsyncCallback; ratePerSecond: number; pace: Pacer }[]>();

/** One task may run a step several times over, as under `coalesce` or on both sides of a `zip`. */
function sharedPacer(fn: AsyncCallback, ratePerSecond: number, attempt: Attempt): Pacer {
  const known = pacers.get(attempt) ?? [];
  const pace = known.find((each) => each.fn === fn && each.ratePerSecond === ratePerSecond)?.pace;
  if (pace) return pace;
  const made = { fn, ratePerSecond, pace: pacer(ratePerSecond, attempt) };
  pacers.set(attempt, [...known, made]);
  return made.pace;
}

/**
 * Shares a rate among tasks that cannot talk to each other. Time is cut into ticks of one call each, counted from
 * the epoch, and the ticks are dealt round the stage's lanes. A task makes calls only on its own lane's ticks.
 */
function pacer(ratePerSecond: number, { lane, lanes }: Attempt): Pacer {
  const tickMs = 1000 / ratePerSecond;
  let round = 0;
  return async (signal) => {
    // Never the tick of this very millisecond, which the lane's last task may have used.
    round = Math.max(round, Math.floor((Date.now() / tickMs - lane) / lanes)) + 1;
    const dueMs = (round * lanes + lane) * tickMs;
    while (Date.now() < dueMs) await pause(dueMs - Date.now(), signal);
  };
}

async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await sleep(Math.min(ms, TIMER_MS_MAX), undefined, { signal }).catch(() => signal.throwIfAborted());
}

async function withTimeout(
  work: (signal: AbortSignal) => unknown,
  timeoutMs: number | undefined,
  stopped: AbortSignal,
): Promise<unknown> {
  if (timeoutMs === undefined) return work(stopped);
  const controller = new AbortController();
  const stop = (): void => controller.abort(stopped.reason);
  stopped.addEventListener("abort", stop);
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise((_, reject) => {
    const expire = (): void => {
      const error = new Error(`A mapAsync call timed out after ${timeoutMs} ms. Raise timeoutMs or retries.`);
      reject(Object.assign(error, { name: "TimeoutError" }));
      controller.abort(error);
    };
    timer = setTimeout(expire, Math.min(timeoutMs, TIMER_MS_MAX));
  });
  try {
    return await Promise.race([work(controller.signal), timeout]);
  } finally {
    clearTimeout(timer);
    stopped.removeEventListener("abort", stop);
  }
}
