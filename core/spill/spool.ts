import { borrowFrame, decodeFrame } from "../blocks/frames.ts";
import { sizeOf } from "../codec/size.ts";
import { SEQUENCE } from "../codec/tags.ts";
import type { Batches } from "../stage.ts";
import type { Lease } from "./memory.ts";
import type { Extent, SpillFile } from "./spill-file.ts";
import type { Workspace } from "./workspace.ts";

/** A sequence of records that moves to disk when memory runs short. It can be read any number of times. */
export class Spool<T = unknown> implements Iterable<T> {
  // Private in the language's sense: a spool is handed to callbacks as a key's values.
  readonly #workspace: Workspace;
  readonly #lease: Lease;
  readonly #extents: Extent[] = [];
  #held: T[][] = [];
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

  get [SEQUENCE](): true {
    return true;
  }

  add(batch: T[]): void {
    if (this.#file !== undefined) return this.#write(batch);
    this.#held.push(batch);
    this.#lease.add(sizeOf(batch));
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
    if (this.#file !== undefined) return this;
    const all: T[] = [];
    for (const batch of this.#held) for (const record of batch) all.push(record);
    return all;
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
    return [...this];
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
