/**
 * Checks SequenceFiles against real Spark, both ways, for every Writable in every compression: fanwise writes a
 * file, Spark prints its records and saves them again, and fanwise reads what Spark saved.
 *
 *     npx tsx bench/check-sequence-files.ts
 */
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Classes } from "../core/codec/tags.ts";
import { invariant } from "../core/errors.ts";
import { openFile } from "../core/formats/open-file.ts";
import { sequence, type SequenceOptions, type WritableType } from "../core/formats/sequence.ts";
import { CODEC_PACKAGE, CODECS } from "../core/formats/sequence/codecs.ts";
import { WRITABLE_PACKAGE, WRITABLES } from "../core/formats/sequence/writables.ts";
import { KIB } from "../core/limits.ts";
import type { Batches } from "../core/stage.ts";
import { FileStore } from "../core/store/file-store.ts";
import { listAll } from "../core/store/store.ts";
import { runSparkShell } from "./spark-shell.ts";

const RECORDS = 12_000;
const SPLIT_BYTES = 50 * KIB;

/** The `i`th value of each type. Integers go round every length, both signs and both ends of their range. */
const SAMPLES: Record<WritableType, (i: number) => unknown> = {
  text: (i) => `é€😀 ${i} `.repeat(i % 23),
  int: integers(32),
  long: integers(64),
  vint: integers(32),
  vlong: integers(64),
  short: integers(16),
  byte: integers(8),
  float: (i) => [-0, Infinity, NaN][i] ?? Math.fround(i / -7),
  double: (i) => [-0, -Infinity, NaN][i] ?? i / 7,
  boolean: (i) => i % 3 === 0,
  // One value is larger than Hadoop's buffer for Snappy.
  bytes: (i) => Uint8Array.from({ length: i === 5 ? 700 * KIB : i % 200 }, (_, at) => (at * at + i) % 251),
  null: () => null,
};

const TYPES: [key: WritableType, value: WritableType][] = [
  ["text", "int"],
  ["long", "bytes"],
  ["vint", "vlong"],
  ["short", "byte"],
  ["float", "double"],
  ["boolean", "null"],
  ["null", "text"],
];

const COMPRESSIONS: SequenceOptions[] = [
  { compression: "none" },
  ...(["deflate", "gzip", "snappy"] as const).flatMap((compression) =>
    (["record", "block"] as const).map((compressionType) => ({ compression, compressionType })),
  ),
];

/** Each line of cases.txt is a name, the key and value classes, the compression type and the codec. */
const SPARK_SCRIPT = String.raw`{
  import java.nio.file.{Files, Paths}
  import org.apache.hadoop.io._
  import org.apache.hadoop.mapred.{JobConf, SequenceFileOutputFormat}
  val show: Writable => String = {
    case w: FloatWritable => java.lang.Double.doubleToLongBits(w.get.toDouble).toString
    case w: DoubleWritable => java.lang.Double.doubleToLongBits(w.get).toString
    case w: BytesWritable => java.util.HexFormat.of().formatHex(w.copyBytes)
    case _: NullWritable => "null"
    case w => w.toString
  }
  def writable(name: String) = Class.forName(name).asInstanceOf[Class[Writable]]
  Files.readAllLines(Paths.get("cases.txt")).forEach { line =>
    val Array(name, key, value, compressionType, codec) = line.split(" ")
    val records = sc.sequenceFile(name + ".seq", writable(key), writable(value), 3)
    val lines = records.map { case (k, v) => show(k) + "\t" + show(v) }.collect()
    Files.writeString(Paths.get(name + ".txt"), lines.mkString("\n"))
    val conf = new JobConf(sc.hadoopConfiguration)
    conf.setBoolean("mapreduce.output.fileoutputformat.compress", codec != "none")
    conf.set("mapreduce.output.fileoutputformat.compress.type", compressionType)
    conf.set("mapreduce.output.fileoutputformat.compress.codec", codec)
    val format = classOf[SequenceFileOutputFormat[Writable, Writable]]
    records.coalesce(1).saveAsHadoopFile(name, writable(key), writable(value), format, conf)
  }
}`;

const CASES = TYPES.flatMap(([keyType, valueType]) =>
  COMPRESSIONS.map((compression) => ({
    name: [keyType, valueType, ...Object.values(compression)].join("-"),
    options: { ...compression, keyType, valueType },
  })),
);
type Case = (typeof CASES)[number];

const store = new FileStore();
const classes: Classes = { idOf: () => undefined, prototypeOf: () => Object.prototype };

function integers(bits: number): (i: number) => number | bigint {
  return (i) => {
    const magnitude = 2n ** BigInt(Math.floor(i / 2) % bits) - 1n;
    const value = i % 2 === 0 ? magnitude : ~magnitude;
    return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  };
}

function recordsOf({ options }: Case): unknown[][] {
  const [key, value] = [SAMPLES[options.keyType], SAMPLES[options.valueType]];
  return Array.from({ length: RECORDS }, (_, i) => [key(i), value(i)]);
}

/** As `show` does in Spark. */
function show(value: unknown, type: WritableType): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  if (type !== "float" && type !== "double") return String(value);
  return String(new BigInt64Array(Float64Array.of(value as number).buffer)[0]);
}

async function write(each: Case, folder: string): Promise<void> {
  invariant(sequence.writer, "SequenceFiles can be written");
  async function* input(): Batches {
    yield recordsOf(each);
  }
  const content = sequence.writer.write(input(), { options: each.options, classes });
  await store.put(join(folder, `${each.name}.seq`), content);
}

/** Returns Spark's log. */
function runSpark(folder: string): string {
  const lines = CASES.map(
    ({ name, options: { keyType, valueType, compression = "none", compressionType } }) =>
      [
        name,
        ...[keyType, valueType].map((type) => WRITABLE_PACKAGE + WRITABLES[type].className),
        (compressionType ?? "none").toUpperCase(),
        compression === "none" ? "none" : CODEC_PACKAGE + CODECS[compression].classNames[0],
      ].join(" "),
  );
  writeFileSync(join(folder, "cases.txt"), lines.join("\n"));
  return runSparkShell(SPARK_SCRIPT, folder);
}

function sparkReadOurs(each: Case, folder: string): boolean {
  const { keyType, valueType } = each.options;
  const lines = recordsOf(each).map(([key, value]) => `${show(key, keyType)}\t${show(value, valueType)}`);
  const printed = join(folder, `${each.name}.txt`);
  return existsSync(printed) && readFileSync(printed, "utf8") === lines.join("\n");
}

async function weReadSparks(each: Case, folder: string): Promise<boolean> {
  const saved = await listAll(store, join(folder, each.name));
  const part = saved.find(({ url }) => url === join(folder, each.name, "part-00000"));
  if (part === undefined) return false;
  const records: unknown[] = [];
  for (let start = 0; start < part.size; start += SPLIT_BYTES) {
    const file = openFile({ ...part, start, end: Math.min(part.size, start + SPLIT_BYTES) }, store);
    for await (const batch of sequence.read(file, { options: {}, classes })) records.push(...batch);
  }
  return isDeepStrictEqual(records, recordsOf(each));
}

const folder = mkdtempSync(join(tmpdir(), "fanwise-sequence-"));
try {
  for (const each of CASES) await write(each, folder);
  const log = runSpark(folder);
  const faults: string[] = [];
  for (const each of CASES) {
    if (!sparkReadOurs(each, folder)) faults.push(`${each.name}: Spark did not read what fanwise wrote.`);
    if (!(await weReadSparks(each, folder)))
      faults.push(`${each.name}: fanwise did not read what Spark wrote.`);
  }
  if (faults.length > 0) {
    console.error(`${log}\n${faults.join("\n")}`);
    process.exitCode = 1;
  } else console.log(`${CASES.length} files of ${RECORDS} records went to Spark and back unchanged.`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
