import type { Store } from "../core/store/store.ts";
import { Bill } from "./bill.ts";
import type { Caller } from "./caller.ts";
import { VirtualClock } from "./clock.ts";
import { type FaultName, type Faults, NO_FAULTS } from "./faults.ts";
import { MemoryStore } from "./memory-store.ts";
import { MODEL, type Model } from "./model.ts";
import { Link } from "./network.ts";
import { Random } from "./random.ts";
import { RemoteStore } from "./remote-store.ts";
import { S3 } from "./s3.ts";
import { S3Api } from "./s3-api.ts";
import { storeOnWire } from "./wire.ts";

export interface WorldOptions {
  /** @default 1 */
  readonly seed?: number;
  readonly model?: Partial<Model>;
  readonly faults?: Partial<Faults>;
  /** Only attempts with a lower number meet `taskFaults`, throttling aside. With 1, a job recovers from them. */
  readonly faultyAttempts?: number;
  /** The real S3 store makes the requests, and each takes effect at its own time. Only for small, real data. */
  readonly hasWire?: boolean;
}

/** What all parts of one simulation share. */
export class World {
  readonly model: Model;
  readonly faultyAttempts: number;
  readonly random: Random;
  readonly clock = new VirtualClock();
  readonly objects = new MemoryStore();
  readonly bill: Bill;
  readonly s3: S3;
  readonly driverLink: Link;
  /** How often each fault has struck. */
  readonly struck = { ...NO_FAULTS };
  /** Set with `hasWire`. */
  readonly api: S3Api | undefined;
  faults: Faults;

  constructor({ seed = 1, model, faults, faultyAttempts = Infinity, hasWire }: WorldOptions) {
    checkNames("model", model, MODEL);
    checkNames("faults", faults, NO_FAULTS);
    this.model = { ...MODEL, ...model };
    this.faults = { ...NO_FAULTS, ...faults };
    this.faultyAttempts = faultyAttempts;
    this.random = new Random(seed);
    this.bill = new Bill(this.model);
    this.s3 = new S3(this.model, this.bill);
    this.driverLink = new Link(this.model.driverBytesPerSecond);
    this.api = hasWire ? new S3Api(this.objects) : undefined;
  }

  storeFor(caller: Caller): Store {
    return this.api ? storeOnWire(this, this.api, caller) : new RemoteStore(this.objects, caller);
  }

  /** With a `share`, this is one of several places where the fault may strike. */
  strikes(fault: FaultName, random: Random, share = 1): boolean {
    const strikes = random.chance(this.faults[fault] * share);
    if (strikes) this.struck[fault]++;
    return strikes;
  }
}

/** Tests are not type-checked, and one that misspelt a fault would pass without it. */
function checkNames(what: string, given: object | undefined, known: object): void {
  const unknown = Object.keys(given ?? {}).find((name) => !(name in known));
  if (unknown !== undefined)
    throw new Error(`There is no ${unknown} in ${what}. The names are ${Object.keys(known).join(", ")}.`);
}
