import type { Transform } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip, createGzip, type Gunzip } from "node:zlib";
import { FanwiseError } from "../errors.ts";
import { GZIP_EXCESS_BYTES_MAX, GZIP_RATIO_MAX, KIB, MIB } from "../limits.ts";
import type { FormatOptions } from "../stage.ts";
import { Expansion } from "./expansion.ts";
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
  const gunzip = createGunzip({ chunkSize: 256 * KIB });
  try {
    let hasLookedAhead = false;
    for await (const [chunk, { excessBytes, unpackedBytes }] of metered(file, chunks, gunzip)) {
      if (!hasLookedAhead && excessBytes > GZIP_EXCESS_BYTES_MAX * SUSPECT_SHARE) {
        hasLookedAhead = true;
        await lookAhead(file, unpackedBytes);
      }
      yield chunk;
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "ERR_STREAM_PUSH_AFTER_EOF") throw notWhole(file, AFTER_ZEROS);
    throw code?.startsWith("Z_") ? notWhole(file, message, { cause: error }) : error;
  }
  // Node takes a zero after a member for padding, and stops without a word. A crash can leave zeros mid-file.
  for await (const rest of file.bytes(gunzip.bytesWritten)) {
    if (rest.some((byte) => byte !== 0)) throw notWhole(file, AFTER_ZEROS);
  }
}

/** At this share of the limit on expansion, the reader looks whether the file will pass it. */
const SUSPECT_SHARE = 1 / 128;

/** Unpacking is far quicker than what a job does with the bytes, so a refusal need not wait for that. */
async function lookAhead(file: OpenFile, fromBytes: number): Promise<void> {
  if (file.split.size * DEFLATE_RATIO_MAX < GZIP_EXCESS_BYTES_MAX) return;
  for await (const [, expansion] of metered(file, file.bytes(0), createGunzip({ chunkSize: MIB })))
    if (expansion.unpackedBytes > fromBytes && expansion.excessBytes === 0) return;
}

/** The most that the format can do. */
const DEFLATE_RATIO_MAX = 1032;

async function* metered(
  file: OpenFile,
  chunks: AsyncIterable<Buffer>,
  gunzip: Gunzip,
): AsyncGenerator<[Buffer, Expansion]> {
  const expansion = new Expansion();
  for await (const chunk of through(chunks, gunzip)) {
    expansion.add(chunk.length, gunzip.bytesWritten);
    if (expansion.excessBytes > GZIP_EXCESS_BYTES_MAX) {
      throw new FanwiseError(
        "BAD_INPUT",
        `${file.name} is too large unpacked: it grows past the limit for gzip, which is ${GZIP_RATIO_MAX} times the ` +
          `packed size and ${GZIP_EXCESS_BYTES_MAX / MIB} MiB more. If the file is sound, unpack it first, or cut it into smaller ones.`,
      );
    }
    yield [chunk, expansion];
  }
}

const AFTER_ZEROS = "it goes on after a run of zeros";

function notWhole(file: OpenFile, reason: string, options?: ErrorOptions): FanwiseError {
  const message = `${file.name} is not a whole gzip file (${reason}). Replace it with a good copy.`;
  return new FanwiseError("BAD_INPUT", message, options);
}

export function packed(chunks: AsyncIterable<Uint8Array>, options: FormatOptions): AsyncIterable<Uint8Array> {
  return options.compression === "gzip" ? through(chunks, createGzip({ chunkSize: 256 * KIB })) : chunks;
}

export function packedExtension(extension: string): (options: FormatOptions) => string {
  return (options) => (options.compression === "gzip" ? `${extension}.gz` : extension);
}

async function* through(chunks: AsyncIterable<Uint8Array>, transform: Transform): AsyncGenerator<Buffer> {
  // A fault at either end destroys the transform, and so reaches whoever iterates over it.
  const fed = pipeline(chunks, transform).catch(() => undefined);
  try {
    yield* transform;
  } finally {
    // Lambda would freeze a source that is still closing, and resume it inside some later task.
    await fed;
  }
}
