import { BlockFetcher, blockListsOf } from "../../core/blocks/fetch.ts";
import { FanwiseError } from "../../core/errors.ts";
import { emptyMetrics, type Task } from "../../core/messages.ts";
import type { BlocksOutput } from "../../core/stage.ts";
import type { Store } from "../../core/store/store.ts";
import type { Invocation } from "../invocation.ts";
import type { Model } from "../model.ts";
import { Random } from "../random.ts";

/** A task runs at most about this far ahead of the others, with which it shares S3's limits. */
const LEAD_MS_MAX = 500;

/** Stands for a batch of so many records. It has all of an array that the real `Intake` uses. */
export class Records {
  readonly length: number;

  constructor(length: number) {
    this.length = length;
  }

  slice(start: number, end: number): Records {
    return new Records(Math.min(end, this.length) - start);
  }
}

/** What modelled tasks know in place of the data. */
export interface Knowledge {
  /** For each object of blocks, the output that it belongs to. */
  readonly origins: Map<string, BlocksOutput>;
  /** The keys that the latest sample returned, which decide how even a sort's ranges are. */
  readonly sample: { stage?: number; keys: number };
}

/** The state of one modelled task. */
export class Attempt {
  readonly task: Task;
  readonly invocation: Invocation;
  readonly knowledge: Knowledge;
  readonly model: Model;
  readonly metrics = emptyMetrics();
  /** For what stands in for data. A task that runs again draws the same. */
  readonly random: Random;
  /** The output that its latest block came from. */
  origin: BlocksOutput | undefined;
  /** The objects of which several of its slices read neighbouring blocks, in one request. */
  readonly shared = new Map<string, { bytes: number; endMs?: number }>();

  constructor(task: Task, invocation: Invocation, knowledge: Knowledge) {
    this.task = task;
    this.invocation = invocation;
    this.knowledge = knowledge;
    this.model = invocation.world.model;
    this.random = new Random(task.slices[0].partition);
    // The real fetcher passes on to its store just the reads that share no request.
    const fetcher = new BlockFetcher({ read: () => undefined } as unknown as Store, task.slices);
    for (const { url, offset, bytes } of task.slices.flatMap(blockListsOf).flat()) {
      if (fetcher.read(url, { start: offset, end: offset + bytes }) !== undefined)
        this.shared.set(url, { bytes: bytes + (this.shared.get(url)?.bytes ?? 0) });
    }
  }

  /** Gives the time at which the request will have ended. */
  send(kind: "get" | "put", url: string, bytes?: number): number {
    this.metrics.requests[kind]++;
    return this.invocation.send(kind, url, bytes);
  }

  /** Spends what it takes to read these records, or to write them. */
  code(records: number): void {
    const { recordNs, recordBytes, byteNs } = this.model;
    this.work(records, recordNs + recordBytes * byteNs);
  }

  work(records: number, ns: number): void {
    this.invocation.compute((records * ns) / 1e6);
  }

  get isAhead(): boolean {
    return this.invocation.nowMs > this.invocation.world.clock.now() + LEAD_MS_MAX;
  }
}

export function notModelled(what: string): FanwiseError {
  return new FanwiseError("BAD_ARGUMENT", `Modelled tasks cannot stand in for ${what}. Use real tasks.`);
}
