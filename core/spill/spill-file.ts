import { closeSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { FanwiseError, invariant } from "../errors.ts";

export interface Extent {
  readonly offset: number;
  readonly bytes: number;
}

/**
 * A file on the task's own disk. Its calls are synchronous, because a callback walks grouped values with a
 * plain `for`. It is opened for each call, so any number of them fit within Lambda's 1,024 descriptors.
 */
export class SpillFile {
  private readonly path: string;
  private readonly onWrite: (bytes: number) => void;
  private size = 0;

  constructor(path: string, onWrite: (bytes: number) => void) {
    this.path = path;
    this.onWrite = onWrite;
  }

  append(chunks: readonly Uint8Array[]): Extent {
    const offset = this.size;
    this.withDescriptor("a", (descriptor) => {
      for (const chunk of chunks) {
        for (let done = 0; done < chunk.length;) done += writeSync(descriptor, chunk, done);
        this.size += chunk.length;
      }
    });
    this.onWrite(this.size - offset);
    return { offset, bytes: this.size - offset };
  }

  read({ offset, bytes }: Extent): Buffer {
    const buffer = Buffer.allocUnsafe(bytes);
    this.withDescriptor("r", (descriptor) => {
      for (let done = 0; done < bytes;) {
        const read = readSync(descriptor, buffer, done, bytes - done, offset + done);
        invariant(read > 0, "a spill file keeps what was written to it");
        done += read;
      }
    });
    return buffer;
  }

  remove(): void {
    rmSync(this.path, { force: true });
  }

  private withDescriptor(flags: string, use: (descriptor: number) => void): void {
    let descriptor: number | undefined;
    try {
      descriptor = openSync(this.path, flags);
      use(descriptor);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ENOSPC") throw error;
      throw new FanwiseError(
        "STORE_FAILED",
        `The task's disk is full, at ${this.path}. Use more partitions, or more ephemeralStorage on Lambda.`,
        { cause: error },
      );
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }
}
