import type { Classes } from "../../core/codec/tags.ts";
import { type Format, HEAD_BYTES, type OpenFile } from "../../core/formats/format.ts";
import type { FormatOptions } from "../../core/stage.ts";
import { classes, collect, inBatches, range } from "../core/support.ts";

export interface Reading {
  readonly options?: FormatOptions;
  readonly classes?: Classes;
  readonly splitBytes?: number;
  readonly chunkBytes?: number;
}

/** A split of a file named "data". It counts the bytes that it gives, and the streams that are still open. */
export function fileOf(content: Buffer, start = 0, end = content.length, chunkBytes = content.length) {
  const use = { bytes: 0, open: 0 };
  const file: OpenFile = {
    name: "data",
    split: { url: "/in/data", size: content.length, version: "1", modifiedMs: 0, start, end },
    async *bytes(from, to = content.length) {
      use.open++;
      try {
        for (let at = from; at < Math.min(to, content.length); at += chunkBytes) {
          const chunk = content.subarray(at, Math.min(to, at + chunkBytes));
          use.bytes += chunk.length;
          yield chunk;
        }
      } finally {
        use.open--;
      }
    },
  };
  return { ...file, use };
}

/** The records of each split, with the file cut as a planner would cut it. */
export async function readSplits(format: Format, given: Buffer | string, reading: Reading = {}) {
  const content = Buffer.from(given);
  const context = { options: reading.options ?? {}, classes: reading.classes ?? classes };
  const splittable = format.canSplit?.(content.subarray(0, HEAD_BYTES), context.options);
  const step = (splittable && reading.splitBytes) || content.length || 1;
  const splits: unknown[][] = [];
  for (let start = 0; start === 0 || start < content.length; start += step) {
    const file = fileOf(content, start, Math.min(content.length, start + step), reading.chunkBytes);
    splits.push(await collect(format.read(file, context)));
  }
  return splits;
}

export async function read(format: Format, content: Buffer | string, reading?: Reading) {
  return (await readSplits(format, content, reading)).flat(1);
}

/** Each split size from one byte to the file's length, with the body whole and a byte at a time. */
export function everyWay(content: Buffer | string): Reading[] {
  return range(Buffer.byteLength(content)).flatMap((i) => [
    { splitBytes: i + 1 },
    { splitBytes: i + 1, chunkBytes: 1 },
  ]);
}

export async function write(format: Format, records: readonly unknown[], options: FormatOptions = {}) {
  const chunks: Uint8Array[] = [];
  for await (const chunk of format.writer!.write(inBatches(records), { options, classes }))
    chunks.push(chunk);
  return Buffer.concat(chunks);
}

export const hex = (digits: string) => Buffer.from(digits.replaceAll(" ", ""), "hex");
