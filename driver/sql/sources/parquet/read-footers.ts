/** Fetches the ends of Parquet files, and has DuckDB parse them. A run does that once for each version of a file. */
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inOrder } from "../../../../core/concurrently.ts";
import type { Duck } from "../../../../core/duck/engine.ts";
import { FanwiseError } from "../../../../core/errors.ts";
import { concat, openFile } from "../../../../core/formats/open-file.ts";
import { KIB, PARQUET_FOOTER_BYTES_MAX, S3_REQUESTS_AT_ONCE } from "../../../../core/limits.ts";
import { quoteText } from "../../../../core/sql/text.ts";
import type { Column } from "../../../../core/sql/types.ts";
import type { FileSplit } from "../../../../core/stage.ts";
import type { Store } from "../../../../core/store/store.ts";
import { unreadable } from "../../../../core/tables/read/parquet-faults.ts";
import type { SourceEnv } from "../source.ts";
import { type Footer, footerOf, type Listed, LISTED_SQL } from "./footer.ts";

const MAGIC = "PAR1";
const ENCRYPTED_MAGIC = "PARE";
/** The footer's length, and the magic. */
const TRAILER_BYTES = 8;
/** Footers that one query parses. Their listing takes some ten times their size in memory. */
const BATCH_FILES_MAX = 256;
const BATCH_BYTES_MAX = 2048 * KIB;

interface Known {
  readonly footers: Map<string, Footer>;
  readonly schemas: Map<string, readonly Column[]>;
}

/** A file with no rows in it but the footer, in the folder where the driver's DuckDB may read. */
interface Stub {
  readonly file: FileSplit;
  readonly path: string;
  readonly bytes: number;
}

/** By the run's store, so that it goes when the run does. */
const knownByRun = new WeakMap<Store, Known>();

const keyOf = ({ version, url }: FileSplit): string => `${version} ${url}`;

export async function readFooters(
  files: readonly FileSplit[],
  { store, duck }: SourceEnv,
): Promise<Footer[]> {
  const known = knownByRun.get(store) ?? { footers: new Map(), schemas: new Map() };
  knownByRun.set(store, known);
  const unknown = files.filter((file) => !known.footers.has(keyOf(file)));
  const folder = join(duck.folder, duck.newName());
  if (unknown.length > 0) mkdirSync(folder, { recursive: true });
  try {
    const stubs = inOrder(unknown, S3_REQUESTS_AT_ONCE, async (file): Promise<Stub> => {
      const [footer, path] = [await fetchFooter(file, store), join(folder, duck.newName())];
      writeFileSync(path, Buffer.concat([Buffer.from(MAGIC), footer]));
      return { file, path, bytes: footer.length };
    });
    let [batch, bytes]: [Stub[], number] = [[], 0];
    for await (const stub of stubs) {
      bytes += stub.bytes;
      if (batch.push(stub) < BATCH_FILES_MAX && bytes < BATCH_BYTES_MAX) continue;
      await parse(batch, known, duck);
      [batch, bytes] = [[], 0];
    }
    if (batch.length > 0) await parse(batch, known, duck);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return files.map((file) => known.footers.get(keyOf(file)) as Footer);
}

/** With its trailer. Larger files have larger footers, so a share of the size usually gets it in one request. */
async function fetchFooter(file: FileSplit, store: Store): Promise<Buffer> {
  const { size, url } = file;
  const { bytes } = openFile(file, store);
  const guess = Math.min(size, Math.max(8 * KIB, Math.min(512 * KIB, Math.floor(size / 256))));
  const tail = await concat(bytes(size - guess));
  const magic = tail.toString("latin1", Math.max(0, tail.length - MAGIC.length));
  if (magic === ENCRYPTED_MAGIC)
    throw new FanwiseError("BAD_INPUT", `${url} is an encrypted Parquet file. Decrypt it first.`);
  if (magic !== MAGIC || size < MAGIC.length + TRAILER_BYTES) {
    const head = await concat(bytes(0, Math.min(size, MAGIC.length)));
    throw new FanwiseError(
      "BAD_INPUT",
      head.toString("latin1") === MAGIC
        ? `${url} starts as a Parquet file, but has no footer. It was cut short, or is still being written.`
        : `${url} is not a Parquet file. Read it with another reader, or leave it out with a glob such as *.parquet.`,
    );
  }
  const length = tail.readUInt32LE(tail.length - TRAILER_BYTES) + TRAILER_BYTES;
  if (length > size - MAGIC.length) throw unreadable(url, "its footer is longer than the file");
  if (length > PARQUET_FOOTER_BYTES_MAX) {
    throw new FanwiseError(
      "BAD_INPUT",
      `${url} has a footer of ${length} bytes; the limit is ${PARQUET_FOOTER_BYTES_MAX}. ` +
        "Write it again with larger row groups, or as several files.",
    );
  }
  if (length <= tail.length) return tail.subarray(tail.length - length);
  return Buffer.concat([await concat(bytes(size - length, size - guess)), tail]);
}

async function parse(stubs: readonly Stub[], known: Known, duck: Duck): Promise<void> {
  const blame = (error: unknown, { file, path }: Stub): never => {
    throw unreadable(file.url, error, path);
  };
  let rows: [path: string, json: string][];
  try {
    const paths = stubs.map(({ path }) => quoteText(path)).join(", ");
    rows = await duck.all(
      `SELECT parquet_file_metadata[1].file_name, ${LISTED_SQL} FROM parquet_full_metadata([${paths}])`,
    );
  } catch (error) {
    if (stubs.length === 1) blame(error, stubs[0]);
    // DuckDB does not always say which file it was.
    for (const stub of stubs) await parse([stub], known, duck);
    return;
  }
  const byPath = new Map(rows);
  for (const stub of stubs) {
    const listed = JSON.parse(byPath.get(stub.path) as string) as Listed;
    const schema = JSON.stringify(listed.schema);
    if (!known.schemas.has(schema))
      known.schemas.set(schema, await describe(stub, duck).catch((error: unknown) => blame(error, stub)));
    const { file, bytes } = stub;
    const columns = known.schemas.get(schema) as readonly Column[];
    known.footers.set(keyOf(file), footerOf(listed, columns, file.size - bytes, file.url));
  }
}

/** As JSON, since a bare name would lose a byte order mark at its start on the way to JavaScript. */
async function describe({ path }: Stub, duck: Duck): Promise<Column[]> {
  const rows = await duck.all<[string]>(
    `SELECT to_json({name: column_name, type: column_type})
     FROM (DESCRIBE FROM read_parquet(${quoteText(path)}, hive_partitioning = false))`,
  );
  return rows.map(([json]) => JSON.parse(json) as Column);
}
