/** Lambda and S3 as the driver of one run sees them. */
import { FanwiseError } from "../core/errors.ts";
import { LAMBDA_CONCURRENCY_DEFAULT } from "../core/limits.ts";
import type { Backend, InvokeOptions, Outcome } from "../driver/backends/backend.ts";
import { type Caller, storeFailed } from "./caller.ts";
import type { Lambda } from "./lambda.ts";
import type { World } from "./world.ts";

const GIVEN_UP: Outcome = { kind: "lost", cause: "ReplyLost", message: "The driver stopped waiting." };

/** It knows no more of the account than the real backend does. */
export class SimulatedBackend implements Backend {
  readonly concurrency = LAMBDA_CONCURRENCY_DEFAULT;
  readonly memoryMb: number;
  readonly sharesDisk = false;
  readonly architecture = "x86_64";
  readonly invokeMs = 200;
  readonly mayThrottle = true;
  private readonly world: World;
  private readonly lambda: Lambda;
  private readonly inFlight = new Set<() => void>();
  private isClosed = false;

  constructor(world: World, lambda: Lambda) {
    this.world = world;
    this.lambda = lambda;
    this.memoryMb = world.model.memorySizes[0];
  }

  sizeFor(memoryMb: number): number {
    const size = this.nextSize(memoryMb - 1);
    if (size !== undefined) return size;
    throw new FanwiseError(
      "BAD_OPTION",
      `No simulated function has ${memoryMb} MB. Ask for less, or add the size to the model's memorySizes.`,
    );
  }

  nextSize(memoryMb: number): number | undefined {
    return this.world.model.memorySizes.find((size) => size > memoryMb);
  }

  /** Giving up ends only the wait. The invocation runs on, holds its slot and is billed. */
  invoke(payload: string, { memoryMb, signal }: InvokeOptions): Promise<Outcome> {
    if (this.isClosed || signal.aborted) return Promise.resolve(GIVEN_UP);
    const [outcome, answer] = this.waitFor(signal);
    this.lambda.invoke(payload, this.sizeFor(memoryMb), answer);
    return outcome;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const giveUp of this.inFlight) giveUp();
  }

  private waitFor(signal: AbortSignal): [Promise<Outcome>, (outcome: Outcome) => void] {
    const stopWaiting = this.world.clock.wait();
    let resolve: (outcome: Outcome) => void;
    const answer = (outcome: Outcome): void => {
      this.inFlight.delete(giveUp);
      signal.removeEventListener("abort", giveUp);
      stopWaiting();
      resolve(outcome);
    };
    const giveUp = (): void => answer(GIVEN_UP);
    this.inFlight.add(giveUp);
    signal.addEventListener("abort", giveUp);
    return [new Promise((own) => (resolve = own)), answer];
  }
}

export function driverAsCaller(world: World, link = world.driverLink): Caller {
  const { clock, s3 } = world;
  const random = world.random.fork();
  return {
    async request(kind, url, bytes = 0) {
      if (world.strikes("driverStoreError", random, kind === "put" ? 0.5 : 1))
        throw storeFailed(url, "InternalError");
      const { atMs, isServed } = s3.answer(kind, url, clock.now(), random);
      const endMs = link.carry(bytes, clock.now(), atMs);
      await clock.sleep(endMs - clock.now());
      if (!isServed) throw storeFailed(url, "SlowDown");
    },
    sleep: (ms) => clock.sleep(ms),
    wrote(url) {
      if (world.strikes("driverStoreError", random, 0.5)) throw storeFailed(url, "the connection was reset");
    },
  };
}
