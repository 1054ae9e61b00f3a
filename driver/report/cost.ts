import type { Costs, Requests, TaskReport } from "./report.ts";

const KINDS = ["invoke", "get", "put", "list"] as const;

/** In US dollars. */
export interface Prices {
  readonly gbSecond: number;
  readonly invoke: number;
  readonly get: number;
  readonly put: number;
  readonly list: number;
}

/** The list prices of us-east-1. Storage and a function's disk, which add little, are left out. */
export function listPrices(architecture: "x86_64" | "arm64"): Prices {
  const gbSecond = architecture === "arm64" ? 0.0000133334 : 0.0000166667;
  return { gbSecond, invoke: 0.2 / 1e6, get: 0.0004 / 1e3, put: 0.005 / 1e3, list: 0.005 / 1e3 };
}

export function gbSecondsOf(memoryMb: number, ms: number): number {
  return (memoryMb * ms) / (1024 * 1000);
}

export function costsOf(requests: Requests, gbSeconds: number, prices: Prices): Costs {
  const [invoke, get, put, list] = KINDS.map((kind) => requests[kind] * prices[kind]);
  return { compute: gbSeconds * prices.gbSecond, invoke, get, put, list };
}

export function costOf(requests: Requests, gbSeconds: number, prices: Prices): number {
  return KINDS.reduce((usd, kind) => usd + requests[kind] * prices[kind], gbSeconds * prices.gbSecond);
}

export function costsOfTasks(tasks: readonly TaskReport[], prices: Prices): Costs {
  const requests = { invoke: tasks.length, get: 0, put: 0, list: 0 };
  let gbSeconds = 0;
  for (const task of tasks) {
    gbSeconds += gbSecondsOf(task.memoryMb, task.durationMs);
    for (const kind of ["get", "put", "list"] as const) requests[kind] += task.requests?.[kind] ?? 0;
  }
  return costsOf(requests, gbSeconds, prices);
}
