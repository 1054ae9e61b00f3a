/** Builds small SequenceFiles byte by byte, with none of the code under test. */
import { deflateSync } from "node:zlib";

export const SYNC = Buffer.from("0123456789abcdef");
export const MARK = Buffer.concat([int(-1), SYNC]);

export function int(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

/** Up to 127 bytes, after their length. */
export function sized(content: string | Buffer): Buffer {
  return Buffer.concat([Buffer.of(Buffer.byteLength(content)), Buffer.from(content)]);
}

export function header({
  key = "Text",
  value = "IntWritable",
  codec = "",
  blocks = false,
  metadata = [] as string[],
} = {}) {
  const qualified = (name: string, prefix: string) =>
    sized(name.includes(".") ? name : `org.apache.hadoop.io.${prefix}${name}`);
  return Buffer.concat([
    Buffer.from("SEQ\x06"),
    qualified(key, ""),
    qualified(value, ""),
    Buffer.of(codec ? 1 : 0, blocks ? 1 : 0),
    codec ? qualified(codec, "compress.") : Buffer.alloc(0),
    int(metadata.length / 2),
    ...metadata.map(sized),
    SYNC,
  ]);
}

export function record(key: Buffer, value: Buffer): Buffer {
  return Buffer.concat([int(key.length + value.length), int(key.length), key, value]);
}

export function block(pairs: Buffer[][], count = pairs.length): Buffer {
  const parts = [0, 1].flatMap((side) => [
    Buffer.from(pairs.map((pair) => pair[side].length)),
    Buffer.concat(pairs.map((pair) => pair[side])),
  ]);
  return Buffer.concat([MARK, Buffer.of(count), ...parts.map((part) => sized(deflateSync(part)))]);
}

export const file = (...parts: Buffer[]) => Buffer.concat(parts);
