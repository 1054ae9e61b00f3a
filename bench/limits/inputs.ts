/** Huge files that are quick to make. */
import { appendFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { deflateRawSync, gzipSync, constants } from "node:zlib";
import { GZIP_EXCESS_BYTES_MAX, LINE_BYTES_MAX, MIB } from "../../core/limits.ts";

type Input = (path: string) => void;

/** `head`, then a hole of zero bytes that takes no disk, then `tail`. */
export function sparse(head: string, bytes: number, tail = "\n"): Input {
  return (path) => {
    writeFileSync(path, head);
    truncateSync(path, statSync(path).size + bytes);
    appendFileSync(path, tail);
  };
}

/** The same with letters in place of the hole. */
export function filled(head: string, bytes: number, tail = "\n"): Input {
  return (path) => {
    writeFileSync(path, head);
    const letters = Buffer.alloc(Math.min(bytes, 16 * MIB), "x");
    for (let left = bytes; left > 0; left -= letters.length) appendFileSync(path, letters.subarray(0, left));
    appendFileSync(path, tail);
  };
}

/** `head`, then `unit` over and over for about this many bytes. By default, 16 times what the limit allows. */
export function gzipped(head: string | Buffer, unit: string, bytes = 16 * GZIP_EXCESS_BYTES_MAX): Input {
  return (path) => {
    const memberBytes = Math.min(bytes, 4 * MIB);
    const member = gzipSync(unit.repeat(Math.ceil(memberBytes / unit.length)));
    const members = Array.from({ length: Math.ceil(bytes / memberBytes) }, () => member);
    writeFileSync(path, Buffer.concat([gzipSync(head), ...members]));
  };
}

/** A SequenceFile of one record, whose value is a gzip stream that unpacks to 8 times the limit. */
export const sequenceBomb: Input = (path) => {
  const text = (value: string): Buffer => Buffer.from([value.length, ...Buffer.from(value)]);
  const int = (value: number): Buffer => Buffer.from(new Int32Array([value]).buffer).reverse();
  // After a full flush the same bytes can follow again, as one stream.
  const zeros = deflateRawSync(Buffer.alloc(MIB), { finishFlush: constants.Z_FULL_FLUSH });
  const stream = Array.from({ length: (8 * LINE_BYTES_MAX) / MIB }, () => zeros);
  const value = Buffer.concat([gzipSync("").subarray(0, 10), ...stream]);
  const classes = ["NullWritable", "BytesWritable"].map((name) => text(`org.apache.hadoop.io.${name}`));
  const codec = [Buffer.from([1, 0]), text("org.apache.hadoop.io.compress.GzipCodec")];
  const header = [Buffer.from("SEQ\x06"), ...classes, ...codec, int(0), Buffer.alloc(16, 7)];
  writeFileSync(path, Buffer.concat([...header, int(value.length), int(0), value]));
};
