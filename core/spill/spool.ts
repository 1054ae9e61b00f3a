import { getHeapStatistics } from "node:v8";
import { borrowFrame, decodeFrame } from "../blocks/frames.ts";
import { sizeOf, sizeOfEach } from "../codec/size.ts";
import { SEQUENCE } from "../codec/tags.ts";
import { FanwiseError } from "../errors.ts";
import { MIB } from "../limits.ts";
import { flatten } from "../operators/operator.ts";
import type { Batches } from "../stage.ts";
import type { Lease } from "./memory.ts";
import type { Extent, SpillFile } from "./spill-file.ts";
import type { Workspace } from "./workspace.ts";

/** The share of the heap that a spool may take as one array. */
const WHOLE_SHARE_MAX = 0.5;

/** A sequence of records that moves to disk when memory runs short. It can be read any number of times. */
export class Spool<T = unknown> implements Iterable<T> {
  // Private in the language's sense: a spool is handed to callbacks as a key's values.
  readonly #workspace: Workspace;
  readonly #lease: Lease;
  readonly #extents: Extent[] = [];
  #held: T[][] = [];
  #bytes = 0;
  #file?: SpillFile;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    this.#lease = workspace.memory.lease();
  }

  static async of<T>(input: Batches<T>, workspace: Workspace): Promise<Spool<T>> {
    const spool = new Spool<T>(workspace);
    for await (const batch of input) spool.add(batch);
    return spool;
  }

  [SEQUENCE](): T[] {
    if (this.#bytes < getHeapStatistics().heap_size_limit * WHOLE_SHARE_MAX) return [...this];
    throw new FanwiseError(
      "BAD_RECORD",
      `A group of about ${Math.round(this.#bytes / MIB)} MiB is too large to be one record, as it must be to be shuffled, ` +
        "sorted, persisted, saved or collected. Summarise it first with mapValues, take it apart with " +
        "flatMapValues, or raise --memory.",
    );
  }

  add(batch: T[]): void {
    const bytes = this.#file === undefined ? sizeOfEach(batch) : sizeOf(batch);
    this.#bytes += bytes;
    if (this.#file !== undefined) return this.#write(batch);
    this.#held.push(batch);
    this.#lease.add(bytes);
    if (this.#lease.mustSpill()) this.spill();
  }

  /** Moves to disk for good. */
  spill(): this {
    this.#file ??= this.#workspace.newFile();
    for (const batch of this.#held) this.#write(batch);
    this.#held = [];
    this.#lease.set(0);
    return this;
  }

  /** Stops counting against the budget. */
  release(): void {
    this.#lease.set(0);
  }

  /** Releases, and gives a plain array if the records never left memory. */
  finish(): Iterable<T> {
    this.release();
    return this.#file === undefined ? flatten(this.#held) : this;
  }

  *batches(): Generator<T[]> {
    for (const extent of this.#extents) {
      yield decodeFrame((this.#file as SpillFile).read(extent), this.#workspace.classes) as T[];
    }
    yield* this.#held;
  }

  *[Symbol.iterator](): Generator<T> {
    for (const batch of this.batches()) yield* batch;
  }

  toJSON(): T[] {
    return this[SEQUENCE]();
  }

  remove(): void {
    this.#file?.remove();
    this.#held = [];
    this.#lease.set(0);
  }

  #write(batch: T[]): void {
    this.#extents.push((this.#file as SpillFile).append([borrowFrame(batch, this.#workspace.classes)]));
  }
}
