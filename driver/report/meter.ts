/** What a run has used, and what that costs. */
import { costOf, costsOf, gbSecondsOf, type Prices } from "./cost.ts";
import type { Requests, RunReport, TaskReport } from "./report.ts";

type StoreRequests = Omit<Requests, "invoke">;

/** What a run has used, less the time of the tasks that still run. */
export interface Spent {
  readonly elapsedMs: number;
  readonly requests: Requests;
  readonly gbSeconds: number;
  readonly upkeepUsd?: number;
}

export interface MeterSetup {
  readonly stopwatch: () => number;
  readonly prices: Prices;
  /** For the job's own work. These, and those of `upkeep`, grow as the run goes on. */
  readonly driverRequests: StoreRequests;
  /** The requests for the run's record, journal and log, and the memory of its coordinator. */
  readonly upkeep?: { readonly requests: StoreRequests; readonly memoryMb: number };
}

export class Meter {
  readonly prices: Prices;
  private readonly setup: MeterSetup;
  private readonly requests: Requests = { invoke: 0, get: 0, put: 0, list: 0 };
  private earlier = { elapsedMs: 0, upkeepUsd: 0 };
  private gbSeconds = 0;
  /** Of the tasks that run: their memory, and the sum of each one's memory times its start. */
  private runningMb = 0;
  private runningMbMs = 0;

  constructor(setup: MeterSetup) {
    this.setup = setup;
    this.prices = setup.prices;
  }

  get spent(): Spent {
    const { gbSeconds } = this;
    return {
      elapsedMs: this.elapsedMs(),
      requests: this.allRequests(),
      gbSeconds,
      upkeepUsd: this.upkeepUsd(),
    };
  }

  elapsedMs(): number {
    return this.earlier.elapsedMs + this.setup.stopwatch();
  }

  /** Goes on from what earlier drivers have used. */
  carryOver({ elapsedMs, requests, gbSeconds, upkeepUsd = 0 }: Spent): void {
    this.earlier = { elapsedMs, upkeepUsd };
    this.gbSeconds = gbSeconds;
    Object.assign(this.requests, requests);
  }

  /** With -1, takes that back. */
  invoked(task: TaskReport, sign: 1 | -1): void {
    this.requests.invoke += sign;
    this.running(task, sign);
  }

  running({ memoryMb, startMs }: TaskReport, sign: 1 | -1): void {
    this.runningMb += sign * memoryMb;
    this.runningMbMs += sign * memoryMb * startMs;
  }

  ended(task: TaskReport): void {
    addTo(this.requests, task.requests);
    this.gbSeconds += gbSecondsOf(task.memoryMb, task.durationMs);
    this.running(task, -1);
  }

  /** So far, with the time of the tasks that still run, and what each further millisecond of those adds. */
  cost(): { usd: number; usdPerMs: number } {
    const { prices } = this;
    return {
      usd: costOf(this.allRequests(), this.allGbSeconds(), prices) + this.upkeepUsd(),
      usdPerMs: gbSecondsOf(this.runningMb, 1) * prices.gbSecond,
    };
  }

  totals(): Pick<RunReport, "requests" | "cost"> {
    const [requests, gbSeconds, upkeepUsd] = [this.allRequests(), this.allGbSeconds(), this.upkeepUsd()];
    const byKind = costsOf(requests, gbSeconds, this.prices);
    return {
      requests,
      cost: { usd: costOf(requests, gbSeconds, this.prices) + upkeepUsd, upkeepUsd, byKind },
    };
  }

  private allGbSeconds(): number {
    return this.gbSeconds + gbSecondsOf(1, this.runningMb * this.elapsedMs() - this.runningMbMs);
  }

  private upkeepUsd(): number {
    const { upkeep, stopwatch } = this.setup;
    if (upkeep === undefined) return 0;
    const gbSeconds = gbSecondsOf(upkeep.memoryMb, stopwatch());
    return this.earlier.upkeepUsd + costOf({ ...upkeep.requests, invoke: 0 }, gbSeconds, this.prices);
  }

  private allRequests(): Requests {
    return addTo({ ...this.requests }, this.setup.driverRequests);
  }
}

function addTo(total: Requests, more: StoreRequests | undefined): Requests {
  for (const kind of ["get", "put", "list"] as const) total[kind] += more?.[kind] ?? 0;
  return total;
}
