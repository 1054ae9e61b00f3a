import type { Store } from "../../core/store/store.ts";
import type { Backend } from "../../driver/backends/backend.ts";
import type { Clock } from "../../driver/clock.ts";
import { driverAsCaller } from "../driver-side.ts";
import { Link } from "../network.ts";
import type { World } from "../world.ts";

/**
 * The world as one invocation's code sees it. While it waits for nothing simulated it is computing, and time stands
 * still. Once it has ended, no timer fires for it and no reply comes.
 */
export class Process {
  readonly store: Store;
  readonly clock: Clock;
  private readonly world: World;
  private waits = 0;
  private isOver = false;

  /** `onCall` is told of each request to the store. */
  constructor(world: World, onCall?: () => void) {
    const caller = driverAsCaller(world, new Link(world.model.functionBytesPerSecond));
    this.world = world;
    this.store = world.storeFor({
      request: (kind, url, bytes) => this.waitFor(() => (onCall?.(), caller.request(kind, url, bytes))),
      sleep: (ms) => this.waitFor(() => caller.sleep(ms)),
      wrote: caller.wrote,
    });
    this.clock = {
      now: () => world.clock.now(),
      meanwhile: (ms, call) => world.clock.meanwhile(ms, () => this.isOver || call()),
      after: (ms, call) => {
        const stopWaiting = this.wait();
        const cancel = world.clock.after(ms, () => (stopWaiting(), this.isOver || call()));
        return () => (stopWaiting(), cancel());
      },
    };
    this.holdClock();
  }

  async waitFor<T>(work: () => Promise<T>): Promise<T> {
    const never = new Promise<never>(() => undefined);
    if (this.isOver) return never;
    const stopWaiting = this.wait();
    return work().finally(() => (stopWaiting(), this.isOver ? never : undefined));
  }

  /** Tasks that it has invoked outlive it. */
  own(backend: Backend): Backend {
    const invoke = backend.invoke.bind(backend);
    backend.invoke = (payload, options) => this.waitFor(() => invoke(payload, options));
    return backend;
  }

  end(): void {
    this.isOver = true;
    this.holdClock();
  }

  private wait(): () => void {
    let hasEnded = false;
    this.waits++;
    this.holdClock();
    return () => {
      if (!hasEnded) this.waits--;
      hasEnded = true;
      this.holdClock();
    };
  }

  private holdClock(): void {
    this.world.clock.hold(this, !this.isOver && this.waits === 0);
  }
}
