/**
 * Encodes a batch of records column by column, because records in a batch nearly always have one shape.
 * `[["a", 1], ["b", 2]]` becomes a tuple of two columns: the text "ab" with the lengths 1 and 1, and the
 * integers 1 and 2. A column of mixed shapes falls back on one tagged value after another.
 */
import { FanwiseError } from "../errors.ts";
import { BATCH_BYTES_MAX, MAP_SIZE_MAX, MIB, RECORD_BYTES_MAX } from "../limits.ts";
import { ByteReader, ByteWriter, malformed, Overflow } from "./bytes.ts";
import { Column } from "./column-kinds.ts";
import { MaybeCyclic, ValueEncoder } from "./encode.ts";
import { readColumn } from "./read-column.ts";
import { type Classes, Untravellable } from "./tags.ts";
import { writeColumn } from "./write-column.ts";

export function encodeBatch(records: readonly unknown[], out: ByteWriter, classes: Classes): void {
  out.varint(records.length);
  const start = out.length;
  out.limit = start + RECORD_BYTES_MAX;
  try {
    writeColumn(records, out, classes, 0);
  } catch (error) {
    if (!(error instanceof MaybeCyclic || error instanceof Untravellable || error instanceof Overflow))
      throw error;
    // Record by record, a fault also gets its whole path, and each has the limit on size to itself.
    out.length = start;
    writeGraphs(records, out, classes);
  }
}

export function decodeBatch(bytes: Buffer, classes: Classes): unknown[] {
  const input = new ByteReader(bytes);
  const records = readColumn(input, input.count(), classes, 0);
  if (input.remaining > 0) throw malformed("bytes are left over");
  return records;
}

/** Makes copies of one value that share nothing with it or with each other. */
export function copier<T>(value: T, classes: Classes): () => T {
  if (typeof value !== "object" || value === null) return () => value;
  const out = new ByteWriter();
  out.varint(1);
  writeGraphs([value], out, classes);
  const bytes = out.view();
  return () => decodeBatch(bytes, classes)[0] as T;
}

function writeGraphs(records: readonly unknown[], out: ByteWriter, classes: Classes): void {
  out.byte(Column.Graphs);
  const seen = new Map<object, number>();
  const encoder = new ValueEncoder(out, { classes, seen });
  try {
    for (const record of records) {
      seen.clear();
      out.limit = Math.min(out.length + RECORD_BYTES_MAX, BATCH_BYTES_MAX);
      encoder.write(record);
      if (out.length > out.limit) throw new Overflow();
    }
  } catch (error) {
    if (error instanceof Overflow) throw new RecordTooLargeError(out.limit === BATCH_BYTES_MAX);
    throw error instanceof Untravellable ? badRecord(error) : error;
  }
}

export class RecordTooLargeError extends FanwiseError {
  constructor(isBatch: boolean) {
    const fault = isBatch
      ? `A run of very large records takes over ${BATCH_BYTES_MAX / MIB} MiB, the most that can travel together`
      : `A record takes over ${RECORD_BYTES_MAX / MIB} MiB, or holds over ${MAP_SIZE_MAX.toLocaleString("en-US")} objects, which is too much to travel between tasks`;
    super("BAD_RECORD", `${fault}. Split it with flatMap, or store it with writeFile() and pass on its URL.`);
  }
}

function badRecord({ message, path }: Untravellable): FanwiseError {
  const remedy =
    message === "a promise"
      ? "Use mapAsync for a callback that is async."
      : "A record may hold primitives, arrays, plain objects, Map, Set, Date, typed arrays and instances " +
        "of the job's own classes, declared outside the callback.";
  const fault = path === "" ? `A record is ${message}` : `A record holds ${message} at record${path}`;
  return new FanwiseError("BAD_RECORD", `${fault}, which cannot travel between tasks. ${remedy}`);
}
