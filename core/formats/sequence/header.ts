import { FanwiseError } from "../../errors.ts";
import { type Codec, CODEC_PACKAGE, CODECS } from "./codecs.ts";
import { Damage, type DataOutput } from "./data.ts";
import type { Source } from "./source.ts";
import { type Writable, WRITABLE_PACKAGE, WRITABLES } from "./writables.ts";

const MAGIC = "SEQ";
/** What Hadoop has written since 2007. */
const VERSION = 6;
export const SYNC_BYTES = 16;
/** Stands where a record's length would, before each copy of the sync bytes. */
export const SYNC_ESCAPE = -1;

export interface Header {
  readonly key: Writable;
  readonly value: Writable;
  readonly codec?: Codec;
  /** Whether the codec packs blocks of records, and not each value. */
  readonly blocks: boolean;
  /** Random bytes that the file repeats between records, so that a reader can start anywhere. */
  readonly sync: Buffer;
}

export function syncMark({ sync }: Header): Buffer {
  const mark = Buffer.alloc(4 + SYNC_BYTES);
  sync.copy(mark, mark.writeInt32BE(SYNC_ESCAPE));
  return mark;
}

export function writeHeader({ key, value, codec, blocks, sync }: Header, out: DataOutput): void {
  out.bytes(Buffer.from(MAGIC));
  out.byte(VERSION);
  out.text(WRITABLE_PACKAGE + key.className);
  out.text(WRITABLE_PACKAGE + value.className);
  out.byte(codec ? 1 : 0);
  out.byte(blocks ? 1 : 0);
  if (codec) out.text(CODEC_PACKAGE + codec.classNames[0]);
  // No metadata.
  out.int(0);
  out.bytes(sync);
}

export async function readHeader(source: Source, name: string): Promise<Header> {
  await source.fill(MAGIC.length + 1);
  if (source.remaining < MAGIC.length || source.bytes(MAGIC.length).toString("latin1") !== MAGIC) {
    throw new FanwiseError(
      "BAD_INPUT",
      `${name} is not a SequenceFile: it does not start with "${MAGIC}". Check the path, or use another reader.`,
    );
  }
  const version = source.byte();
  if (version !== VERSION) {
    throw new FanwiseError(
      "BAD_INPUT",
      `${name} is a SequenceFile of version ${version}, and fanwise reads version ${VERSION}. ` +
        "Save it again with a current Spark or Hadoop.",
    );
  }
  const [keyClass, valueClass] = [await readClassName(source), await readClassName(source)];
  const [compressed, blocks] = [await readFlag(source), await readFlag(source)];
  if (blocks && !compressed) throw new Damage("it has compressed blocks but no codec");
  const codecClass = compressed ? await readClassName(source) : undefined;
  const metadata = (await source.fill(4)).int();
  if (metadata < 0) throw new Damage(`it has ${metadata} items of metadata`);
  for (let texts = metadata * 2; texts > 0; texts--) await source.sized();
  return {
    sync: Buffer.from((await source.fill(SYNC_BYTES)).bytes(SYNC_BYTES)),
    key: writableOf(keyClass, "keys", name),
    value: writableOf(valueClass, "values", name),
    codec: codecClass === undefined ? undefined : codecOf(codecClass, name),
    blocks,
  };
}

async function readClassName(source: Source): Promise<string> {
  const className = (await source.sized()).toString();
  if (/^[\p{L}\p{N}_$.[;]{1,1000}$/u.test(className)) return className;
  throw new Damage("it does not name a class where it should");
}

async function readFlag(source: Source): Promise<boolean> {
  const flag = (await source.fill(1)).byte();
  if (flag === 0 || flag === 1) return flag === 1;
  throw new Damage("it does not say whether it is compressed");
}

function writableOf(className: string, role: string, name: string): Writable {
  const known = Object.values(WRITABLES);
  const found = known.find((writable) => WRITABLE_PACKAGE + writable.className === className);
  if (found) return found;
  throw new FanwiseError(
    "BAD_INPUT",
    `${name} has ${role} of the class ${className}, which only Java can read. In Spark or Hadoop, ` +
      `convert them to one of ${known.map((writable) => writable.className).join(", ")}.`,
  );
}

function codecOf(className: string, name: string): Codec {
  const known = Object.values(CODECS);
  const found = known.find(({ classNames }) => classNames.some((own) => CODEC_PACKAGE + own === className));
  if (found) return found;
  throw new FanwiseError(
    "BAD_INPUT",
    `${name} is compressed with ${className}, which fanwise cannot unpack. ` +
      `Save it again with one of ${known.flatMap((codec) => codec.classNames).join(", ")}.`,
  );
}
