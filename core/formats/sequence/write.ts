import { randomBytes } from "node:crypto";
import { FanwiseError } from "../../errors.ts";
import { KIB, MIB } from "../../limits.ts";
import { asPair, preview } from "../../operators/operator.ts";
import type { Batches } from "../../stage.ts";
import { type Codec, CODECS } from "./codecs.ts";
import { DataOutput, PART_BYTES_MAX } from "./data.ts";
import { type Header, SYNC_BYTES, syncMark, writeHeader } from "./header.ts";
import type { SequenceOptions } from "./options.ts";
import { inferType, type Writable, WRITABLES, type WritableType } from "./writables.ts";

/** Between sync marks, before packing. Both are about what Hadoop chooses. */
const RUN_BYTES = 100 * KIB;
const BLOCK_BYTES = MIB;
/** One key or value. The margin keeps its record or block readable, even if packing makes it larger. */
const FIELD_BYTES_MAX = PART_BYTES_MAX / 4;

export async function* writeSequence(input: Batches, options: SequenceOptions): AsyncGenerator<Buffer> {
  const out = new DataOutput();
  let layout: Layout | undefined;
  for await (const batch of input) {
    for (const record of batch) {
      const [key, value] = asPair(record);
      layout ??= startFile(key, value, options, out);
      if (!layout.add(key, value)) continue;
      layout.endRun();
      yield Buffer.from(out.drain());
    }
  }
  layout?.endRun();
  if (out.length > 0) yield out.drain();
}

/** How records lie in a file. */
interface Layout {
  /** Returns whether the run since the last sync mark is long enough. */
  add(key: unknown, value: unknown): boolean;
  endRun(): void;
}

function startFile(key: unknown, value: unknown, options: SequenceOptions, out: DataOutput): Layout {
  const { compression = "none", compressionType = "block" } = options;
  const keys = new Field("key", options.keyType, key);
  const values = new Field("value", options.valueType, value);
  const codec = compression === "none" ? undefined : CODECS[compression];
  const header: Header = {
    key: keys.writable,
    value: values.writable,
    codec,
    blocks: codec !== undefined && compressionType === "block",
    sync: randomBytes(SYNC_BYTES),
  };
  writeHeader(header, out);
  return (header.blocks ? blockLayout : recordLayout)(header, keys, values, out);
}

function recordLayout(header: Header, keyField: Field, valueField: Field, out: DataOutput): Layout {
  const mark = syncMark(header);
  const unpackedValue = new DataOutput();
  let markIsDue = false;
  return {
    add(key, value) {
      if (markIsDue) out.bytes(mark);
      markIsDue = false;
      const lengthsAt = out.extend(8);
      const keyBytes = keyField.write(out, key);
      valueField.write(header.codec ? unpackedValue : out, value);
      if (header.codec) out.bytes(header.codec.pack(unpackedValue.drain()));
      out.buffer.writeInt32BE(out.length - lengthsAt - 8, lengthsAt);
      out.buffer.writeInt32BE(keyBytes, lengthsAt + 4);
      return out.length >= RUN_BYTES;
    },
    endRun() {
      markIsDue = true;
    },
  };
}

function blockLayout(header: Header, keyField: Field, valueField: Field, out: DataOutput): Layout {
  const parts = Array.from({ length: 4 }, () => new DataOutput());
  const [keyLengths, keys, valueLengths, values] = parts;
  let count = 0;
  return {
    add(key, value) {
      keyLengths.vlong(keyField.write(keys, key));
      valueLengths.vlong(valueField.write(values, value));
      // The count stands for the lengths, which are all that a block of nulls holds.
      return keys.length + values.length + ++count >= BLOCK_BYTES;
    },
    endRun() {
      if (count === 0) return;
      out.bytes(syncMark(header));
      out.vlong(count);
      for (const part of parts) {
        const packed = (header.codec as Codec).pack(part.drain());
        out.vlong(packed.length);
        out.bytes(packed);
      }
      count = 0;
    },
  };
}

/** A file's keys, or its values, which all have one class. */
class Field {
  readonly writable: Writable;
  private readonly role: "key" | "value";
  private readonly inferred: WritableType | undefined;

  constructor(role: "key" | "value", given: WritableType | undefined, first: unknown) {
    this.role = role;
    const type = given ?? inferType(first);
    if (type === undefined) {
      throw new FanwiseError(
        "BAD_RECORD",
        `A SequenceFile has no ${role}Type for the ${role} ${preview(first)}. Map it to a string, a number, ` +
          "a bigint, a boolean, a Uint8Array or null, or use saveAsObjectFile.",
      );
    }
    this.writable = WRITABLES[type];
    this.inferred = given === undefined ? type : undefined;
  }

  /** Returns the number of bytes written. */
  write(out: DataOutput, value: unknown): number {
    const { role, writable, inferred } = this;
    // A number would fit a LongWritable, but had it come first, or in another task, the class would differ.
    if (inferred !== undefined && inferType(value) !== inferred) {
      throw new FanwiseError(
        "BAD_RECORD",
        `The ${role} ${preview(value)} is not of the same type as the first ${role}, which made the ` +
          `SequenceFile's ${role}s ${writable.className}. Map all to one type, or set ${role}Type to one that ` +
          'holds them all, such as "long" for numbers and bigints.',
      );
    }
    if (!writable.fits(value)) {
      throw new FanwiseError(
        "BAD_RECORD",
        `The ${role} ${preview(value)} does not fit ${writable.className}, which holds ${writable.holds}. ` +
          `Map it to such a value, or set ${role}Type to another type.`,
      );
    }
    const start = out.length;
    writable.write(out, value);
    if (out.length - start <= FIELD_BYTES_MAX) return out.length - start;
    throw new FanwiseError(
      "BAD_RECORD",
      `A ${role} takes ${out.length - start} bytes; the limit in a SequenceFile is ${FIELD_BYTES_MAX / MIB} MiB. ` +
        "Cut it into several records, or save it with writeFile.",
    );
  }
}
