import { SCRATCH_FOLDERS } from "../core/deployment.ts";
import { keyOfReply } from "../core/scratch.ts";
import type { Timing } from "../core/task/runtime.ts";
import type { LossCause } from "../driver/backends/backend.ts";
import { type Caller, storeFailed } from "./caller.ts";
import { type FaultName, STRAGGLER_FACTOR } from "./faults.ts";
import { Link } from "./network.ts";
import type { Random } from "./random.ts";
import type { RequestKind } from "./s3.ts";
import type { World } from "./world.ts";

export type Death = Exclude<LossCause, "ReplyLost">;

/** A block that is to be lost or damaged lasts up to this long, so that some readers may still get it. */
const BLOCK_LIFE_MS_MAX = 200;

/**
 * One run of the task function. It has a time of its own, which runs ahead of the world's while the world waits:
 * what a task reads does not change, and nobody looks at what it writes before it replies. Only to see something
 * that does change, such as a recall, does it let the world catch up.
 */
export class Invocation implements Caller, Timing {
  readonly world: World;
  readonly random: Random;
  readonly memoryMb: number;
  readonly deadlineMs: number;
  nowMs: number;
  /** Of its time, the part that it computed. */
  computedMs = 0;
  peakMb: number;
  death: Death | undefined;
  /** See `Timing`. */
  readonly awaitsLooks = true;
  private readonly isFaulty: boolean;
  private readonly link: Link;
  private readonly cpuFactor: number;
  private readonly waitFactor: number;
  private readonly doom: { readonly death: Death; writesLeft: number } | undefined;
  private waits = 0;
  private isOver = false;

  /** Starts now. `hostFactor` is above 1 on a slow host. */
  constructor(world: World, random: Random, memoryMb: number, hostFactor: number, attempt: number) {
    const { model, clock } = world;
    this.world = world;
    this.random = random;
    this.memoryMb = memoryMb;
    this.nowMs = clock.now();
    this.deadlineMs = this.nowMs + model.timeoutMs;
    this.peakMb = model.taskMb;
    this.isFaulty = attempt < world.faultyAttempts;
    this.waitFactor = this.meets("straggler") ? STRAGGLER_FACTOR : 1;
    this.cpuFactor = hostFactor * this.waitFactor * Math.max(1, model.fullCpuMb / memoryMb);
    this.link = new Link(model.functionBytesPerSecond / hostFactor / this.waitFactor);
    const writesLeft = random.below(2);
    if (this.meets("crashBeforeWrite")) this.doom = { death: "WorkerExited", writesLeft };
    else if (this.meets("crashAfterWrite")) this.doom = { death: "WorkerExited", writesLeft: Infinity };
    else if (this.meets("outOfMemory")) this.doom = { death: "OutOfMemory", writesLeft };
    else if (this.meets("timeout")) this.doom = { death: "Timeout", writesLeft };
    this.holdClock();
  }

  now(): number {
    return this.nowMs;
  }

  meets(fault: FaultName, share?: number): boolean {
    return this.isFaulty && this.world.strikes(fault, this.random, share);
  }

  /** Spends what a whole vCPU of a sound host does in `ms`. */
  compute(ms: number): void {
    this.computedMs += ms * this.cpuFactor;
    this.reach(this.nowMs + ms * this.cpuFactor);
  }

  occupy(mb: number): void {
    this.peakMb = Math.max(this.peakMb, mb);
    if (mb > this.memoryMb) this.die("OutOfMemory");
  }

  /** Like all that takes time, it throws once the invocation is dead, which unwinds the task. */
  reach(atMs: number): void {
    if (this.death || atMs > this.deadlineMs) this.die("Timeout");
    this.nowMs = Math.max(this.nowMs, atMs);
  }

  /** Makes a request without waiting for it, and gives the time at which it will have ended. */
  send(kind: RequestKind, url: string, bytes = 0): number {
    const { nowMs, doom } = this;
    this.reach(nowMs);
    if (kind === "put" && doom && doom.writesLeft-- === 0) this.die(doom.death);
    if (this.meets("storeError", kind === "put" ? 0.5 : 1)) throw storeFailed(url, "InternalError");
    const { atMs, isServed } = this.world.s3.answer(kind, url, nowMs, this.random);
    const readyMs = nowMs + (atMs - nowMs) * this.waitFactor;
    if (isServed) return this.link.carry(bytes, nowMs, readyMs);
    this.reach(readyMs);
    throw storeFailed(url, "SlowDown");
  }

  /** As `send`, for more bytes of a reply that is under way. */
  transfer(bytes: number): number {
    return this.link.carry(bytes, this.nowMs, this.nowMs);
  }

  async request(kind: RequestKind, url: string, bytes?: number): Promise<void> {
    const endMs = this.send(kind, url, bytes);
    // Requests that are made together then all start at the same time.
    await Promise.resolve();
    this.reach(endMs);
    // A coordinator that has adopted the task looks for its reply, and must not find it early.
    if (this.world.api || (kind === "put" && keyOfReply(url))) await this.catchUp();
  }

  sleep(ms: number): Promise<void> {
    this.reach(this.nowMs + ms);
    return this.catchUp();
  }

  /** A task looks for its recall in the background, so that takes none of its time. */
  look(url: string): Promise<void> {
    this.send("get", url);
    return this.catchUp();
  }

  /** Resolves when the world's time has reached its own. */
  catchUp(): Promise<void> {
    this.waits++;
    this.holdClock();
    return new Promise((resolve) =>
      this.world.clock.at(this.nowMs, () => {
        this.waits--;
        this.holdClock();
        resolve();
      }),
    );
  }

  wrote(url: string): void {
    const { clock, objects } = this.world;
    if (this.meets("storeError", 0.5)) throw storeFailed(url, "the connection was reset");
    if (!url.includes(`/${SCRATCH_FOLDERS.shuffle}/`)) return;
    const [atMs, share] = [this.nowMs + this.random.next() * BLOCK_LIFE_MS_MAX, this.random.next()];
    if (this.meets("lostBlock")) clock.at(atMs, () => void objects.delete([url]));
    else if (this.meets("damagedBlock")) clock.at(atMs, () => objects.damage(url, share));
  }

  /** The handler has returned. */
  end(): void {
    if (this.doom) this.mark(this.doom.death);
    this.isOver = true;
    this.holdClock();
  }

  private die(death: Death): never {
    this.mark(death);
    throw new Error(`The simulated invocation is dead: ${this.death}.`);
  }

  private mark(death: Death): void {
    if (this.death) return;
    this.death = death;
    if (death === "Timeout") this.nowMs = this.deadlineMs;
  }

  private holdClock(): void {
    this.world.clock.hold(this, !this.isOver && this.waits === 0);
  }
}
