/** A task's part of saving a table: DuckDB writes local files, and the task stages them for the driver to publish. */
import { createReadStream, rmSync } from "node:fs";
import { mapConcurrently } from "../../concurrently.ts";
import { FanwiseError } from "../../errors.ts";
import { partName } from "../../formats/part-names.ts";
import {
  FILE_CHUNK_BYTES_MAX,
  FILE_NAME_BYTES_MAX,
  S3_KEY_BYTES_MAX,
  UPLOADS_AT_ONCE,
} from "../../limits.ts";
import type { StagedFile, TaskResult } from "../../messages.ts";
import { preview } from "../../operators/operator.ts";
import { nameAt, quoteName, quoteText } from "../../sql/text.ts";
import { isS3, joinUrl, splitS3 } from "../../store/url.ts";
import type { OpenQuery } from "../query.ts";
import { type FileSettings, WRITERS } from "./formats.ts";
import { type Cuts, cutIntoPieces } from "./pieces.ts";

export interface TableFilesOutput extends Cuts {
  readonly kind: "tableFiles";
  readonly folder: string;
  readonly commitId: string;
  readonly settings: FileSettings;
  /** The table's name for each of the query's columns. */
  readonly names: readonly string[];
  /** Partition `i` holds bucket `i`. */
  readonly isBucketed: boolean;
}

/** A file with no rows comes only from the first partition, in case the table has no other to show its columns. */
export async function writeTableFiles(
  query: OpenQuery,
  output: TableFilesOutput,
  partition: number,
): Promise<TaskResult> {
  const { site } = query;
  const { store, attempt, metrics } = site.runtime;
  const { settings, names, partitionBy } = output;
  const writer = WRITERS[settings.format];
  const columns = query.columns
    .map(({ type }, at) => ({ name: names[at], type, sql: nameAt(at) }))
    .filter((_, at) => !partitionBy.includes(at));
  const items =
    writer.line?.(columns) ??
    columns.map(({ name, type, sql }) => `${writer.stored(sql, type)} AS ${quoteName(name)}`).join(", ");
  const options = writer.copyOptions(settings, columns, attempt.memoryMb).join(", ");
  site.explainers.push((error) => Promise.resolve(writer.explain?.(error, columns)));
  // Spark takes the number after the last underscore for the bucket.
  const bucket = output.isBucketed ? `_${String(partition).padStart(5, "0")}` : "";

  const pieces = await cutIntoPieces(query, names, output);
  const staged = await mapConcurrently(pieces.entries(), UPLOADS_AT_ONCE, async ([at, { from, folders }]) => {
    const extension = `.c${String(at).padStart(3, "0")}${bucket}${writer.extension(settings)}`;
    const url = joinUrl(output.folder, ...folders, partName(partition, output.commitId, attempt, extension));
    checkLength(url, folders);
    const path = site.newPath();
    const rows = await site.duck.run(
      `COPY (SELECT ${items} FROM ${from}) TO ${quoteText(path)} (${options})`,
    );
    await site.check();
    metrics.recordsOut += rows;
    if (rows === 0 && partition > 0) return [];
    const file: StagedFile = { ...(await store.stage(url, chunksOf(path))), rows };
    rmSync(path);
    return [file];
  });
  return { files: staged.flat() };
}

/** Opens the file only when it is first read, so a store that refuses at once leaves nothing open. */
async function* chunksOf(path: string): AsyncGenerator<Uint8Array> {
  yield* createReadStream(path, { highWaterMark: FILE_CHUNK_BYTES_MAX });
}

function checkLength(url: string, folders: readonly string[]): void {
  const [what, limit, names] = isS3(url)
    ? ["an S3 key", S3_KEY_BYTES_MAX, [splitS3(url).key]]
    : ["a folder's name", FILE_NAME_BYTES_MAX, folders];
  if (folders.length === 0 || names.every((name) => Buffer.byteLength(name) <= limit)) return;
  throw new FanwiseError(
    "BAD_RECORD",
    `partitionBy cannot make the folder ${preview(folders.join("/"))}: ${what} has at most ${limit} bytes. ` +
      "Partition by a shorter value, such as a prefix or a hash of it.",
  );
}
