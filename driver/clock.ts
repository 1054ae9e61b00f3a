import { TIMER_MS_MAX } from "../core/limits.ts";

/** The driver's time, which a simulation replaces. */
export interface Clock {
  /** In milliseconds, from any start. */
  now(): number;
  /** Returns a function that cancels the call. */
  after(ms: number, call: () => void): () => void;
  /** The same for a call that nothing waits for. It neither keeps the process alive nor makes simulated time pass. */
  meanwhile(ms: number, call: () => void): () => void;
}

export const REAL_CLOCK: Clock = {
  now: () => performance.now(),
  after: (ms, call) => cancelling(start(ms, call)),
  meanwhile: (ms, call) => cancelling(start(ms, call).unref()),
};

function start(ms: number, call: () => void): NodeJS.Timeout {
  return setTimeout(call, Math.min(TIMER_MS_MAX, Math.ceil(ms)));
}

function cancelling(timer: NodeJS.Timeout): () => void {
  return () => clearTimeout(timer);
}

/** Resolves early if the signal aborts. */
export function pause(clock: Clock, ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      cancel();
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const cancel = clock.after(signal?.aborted ? 0 : ms, end);
    signal?.addEventListener("abort", end);
  });
}

/** Gives the whole milliseconds since the start. */
export function stopwatch(clock: Clock, startMs = clock.now()): () => number {
  return () => Math.round(clock.now() - startMs);
}
