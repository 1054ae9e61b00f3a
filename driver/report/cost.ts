import type { Requests } from "./report.ts";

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

export function costOf(requests: Requests, gbSeconds: number, prices: Prices): number {
  const kinds = ["invoke", "get", "put", "list"] as const;
  return kinds.reduce((usd, kind) => usd + requests[kind] * prices[kind], gbSeconds * prices.gbSecond);
}
