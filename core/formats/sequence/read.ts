/**
 * Sync marks cut a file into runs of records. A split owns the runs whose marks start inside it, and the first
 * split also owns the run after the header. So a reader goes on past its end until it has checked the next mark.
 */
import { FanwiseError } from "../../errors.ts";
import { BATCH_BYTES_TARGET, BATCH_RECORDS_MAX, KIB } from "../../limits.ts";
import type { Batches } from "../../stage.ts";
import type { OpenFile } from "../format.ts";
import { unpacked } from "../gzip.ts";
import type { Codec } from "./codecs.ts";
import { checkLength, Damage, DataInput, VLONG_BYTES_MAX } from "./data.ts";
import { type Header, readHeader, SYNC_BYTES, SYNC_ESCAPE, syncMark } from "./header.ts";
import { Source } from "./source.ts";
import type { Writable } from "./writables.ts";

export async function* readSequence(file: OpenFile): Batches {
  const { start, end, size } = file.split;
  const whole = start === 0 && end === size;
  let source = new Source(whole ? unpacked(file) : start === 0 ? file.bytes(0) : inSteps(file), 0);
  try {
    if ((await source.fill(1)).remaining === 0) return;
    const header = await readHeader(source, file.name);
    if (start > 0) {
      const from = Math.max(start, source.position);
      await source.close();
      source = new Source(file.bytes(from), from);
      if (!(await source.seek(syncMark(header), end))) return;
    }
    // Unpacked, a whole file may be longer than its size.
    yield* (header.blocks ? readBlocks : readRecords)(source, header, whole ? Infinity : end);
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    throw new FanwiseError(
      "BAD_INPUT",
      `Cannot read the SequenceFile ${file.name} near byte ${source.position}: ${error.message}. ` +
        "If it is cut or damaged, replace it with a good copy.",
    );
  } finally {
    await source.close();
  }
}

/** For a reader that wants only the header, and must not ask for all that lies before its split. */
async function* inSteps(file: OpenFile): AsyncGenerator<Buffer> {
  const { size } = file.split;
  for (let start = 0, step = 4 * KIB; start < size; start += step, step *= 2) {
    yield* file.bytes(start, Math.min(size, start + step));
  }
}

/** A record is its length, its key's length, the key and the value. Only the value may be packed. */
async function* readRecords(source: Source, header: Header, end: number): Batches {
  const { key, value, codec } = header;
  const batch = new PairBatch();
  for (;;) {
    // An await for each record would cost more than decoding it.
    if (source.remaining < 4 && (await source.fill(4)).remaining === 0) break;
    const { position } = source;
    const first = source.int();
    if (first === SYNC_ESCAPE) {
      await checkSync(source, header);
      if (position >= end) break;
      continue;
    }
    const length = checkLength(first);
    if (source.remaining < 4 + length) await source.fill(4 + length);
    const keyBytes = checkLength(source.int());
    if (keyBytes > length) throw new Damage("a key is longer than its record");
    const ownKey = readSized(key, source, keyBytes);
    const values = codec ? new DataInput(codec.unpack(source.bytes(length - keyBytes))) : source;
    const valueBytes = codec ? values.remaining : length - keyBytes;
    if (batch.push(ownKey, readSized(value, values, valueBytes), keyBytes + valueBytes)) yield batch.take();
  }
  if (!batch.isEmpty) yield batch.take();
}

/** A block is a sync mark, a count, and four packed parts: key lengths, keys, value lengths and values. */
async function* readBlocks(source: Source, header: Header, end: number): Batches {
  const codec = header.codec as Codec;
  const part = async (): Promise<DataInput> => new DataInput(codec.unpack(await source.sized()));
  const batch = new PairBatch();
  while ((await source.fill(4)).remaining > 0) {
    const { position } = source;
    if (source.int() !== SYNC_ESCAPE) throw new Damage("a block does not start with a sync mark");
    await checkSync(source, header);
    if (position >= end) break;
    const count = (await source.fill(VLONG_BYTES_MAX)).vlength();
    const parts = [await part(), await part(), await part(), await part()];
    const [keyLengths, keys, valueLengths, values] = parts;
    for (let i = 0; i < count; i++) {
      const keyBytes = keyLengths.vlength();
      const valueBytes = valueLengths.vlength();
      const key = readSized(header.key, keys, keyBytes);
      if (batch.push(key, readSized(header.value, values, valueBytes), keyBytes + valueBytes)) {
        yield batch.take();
      }
    }
    if (parts.some(({ remaining }) => remaining > 0)) throw new Damage("a block holds more than it says");
  }
  if (!batch.isEmpty) yield batch.take();
}

async function checkSync(source: Source, { sync }: Header): Promise<void> {
  await source.fill(SYNC_BYTES);
  if (!source.bytes(SYNC_BYTES).equals(sync)) throw new Damage("a sync mark is not the file's own");
}

function readSized(writable: Writable, input: DataInput, bytes: number): unknown {
  const end = input.at + bytes;
  const value = writable.read(input);
  if (input.at === end) return value;
  throw new Damage(`the ${bytes} bytes there are not one ${writable.className}`);
}

/** Exact sizes are at hand here, so a run of large records cannot slip past an estimate. */
class PairBatch {
  private pairs: unknown[] = [];
  private bytes = 0;

  get isEmpty(): boolean {
    return this.pairs.length === 0;
  }

  /** Returns whether the batch is now full. */
  push(key: unknown, value: unknown, bytes: number): boolean {
    this.bytes += bytes;
    return this.pairs.push([key, value]) === BATCH_RECORDS_MAX || this.bytes >= BATCH_BYTES_TARGET;
  }

  take(): unknown[] {
    const { pairs } = this;
    [this.pairs, this.bytes] = [[], 0];
    return pairs;
  }
}
