/**
 * V8's settings suit a page that must stay small and answer at once. These suit a task that streams records. They are
 * in force only once a task has run for a while, because under any but the usual settings V8 refuses cached bytecode.
 */
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { MIB } from "../../core/limits.ts";

const LONG_TASK_MS = 80;
/** A smaller heap has no room to grow in leaps. */
const ROOMY_HEAP_BYTES = 1024 * MIB;

const SETTINGS = [
  // Little stays alive while records stream, so V8 would collect the whole heap after every few megabytes.
  {
    name: "heap-growing-percent",
    usual: 0,
    ours: 800,
    applies: getHeapStatistics().heap_size_limit >= ROOMY_HEAP_BYTES,
  },
  // A loop over records still gets hot at once. The generators around it cost more to compile than to run.
  { name: "ticks-before-optimization", usual: 3, ours: 24, applies: process.versions.v8.startsWith("11.") },
].filter(({ applies }) => applies);

let hasRunLong = false;

export async function withTunedV8<T>(task: () => Promise<T>): Promise<T> {
  const tune = (): void => {
    hasRunLong = true;
    set("ours");
  };
  const timer = hasRunLong ? void tune() : setTimeout(tune, LONG_TASK_MS).unref();
  try {
    return await task();
  } finally {
    clearTimeout(timer);
    if (hasRunLong) set("usual");
  }
}

function set(which: "usual" | "ours"): void {
  for (const setting of SETTINGS) setFlagsFromString(`--${setting.name}=${setting[which]}`);
}
