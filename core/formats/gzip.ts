import { pipeline, Readable, type Transform } from "node:stream";
import { createGunzip, createGzip } from "node:zlib";
import { FanwiseError } from "../errors.ts";
import { KIB } from "../limits.ts";
import type { FormatOptions } from "../stage.ts";
import type { OpenFile } from "./format.ts";
import { peek } from "./open-file.ts";

/** The content decides, not the name: S3 also holds gzip under plain names, with `Content-Encoding`. */
export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** A file's bytes from its start, unpacked if they are gzip. */
export async function* unpacked(file: OpenFile): AsyncGenerator<Buffer> {
  const [head, chunks] = await peek(file.bytes(0), 2);
  if (!isGzip(head)) return yield* chunks;
  try {
    yield* through(chunks, createGunzip({ chunkSize: 256 * KIB }));
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith("Z_")) throw error;
    throw new FanwiseError(
      "BAD_INPUT",
      `${file.name} is not a whole gzip file (${(error as Error).message}). Replace it with a good copy.`,
      { cause: error },
    );
  }
}

export function packed(chunks: AsyncIterable<Uint8Array>, options: FormatOptions): AsyncIterable<Uint8Array> {
  return options.compression === "gzip" ? through(chunks, createGzip({ chunkSize: 256 * KIB })) : chunks;
}

export function packedExtension(extension: string): (options: FormatOptions) => string {
  return (options) => (options.compression === "gzip" ? `${extension}.gz` : extension);
}

function through(chunks: AsyncIterable<Uint8Array>, transform: Transform): AsyncIterable<Buffer> {
  // A fault at either end destroys the transform, and so reaches whoever iterates over it.
  return pipeline(Readable.from(chunks, { objectMode: false }), transform, () => undefined);
}
