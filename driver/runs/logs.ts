/**
 * A run's log, as chunks that never change: `logs/<driver>-<chunk>.json`, both numbers padded so that they sort.
 * Each driver writes only its own.
 */
import { inOrder } from "../../core/concurrently.ts";
import { FanwiseError, hasCode } from "../../core/errors.ts";
import { STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import {
  isCount,
  isNumber,
  isText,
  listOf,
  oneOf,
  optional,
  parseVersioned,
  shape,
} from "../../core/runs/stored-json.ts";
import { listAll, type ObjectInfo } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";

export const LOG_FORMAT_VERSION = 1;

export interface LogLine {
  /** Since 1970, when the driver heard of it. */
  readonly atMs: number;
  /** `job` is what the body printed, and `driver` is fanwise's own. */
  readonly from: "driver" | "job" | TaskName;
  readonly text: string;
}

export interface TaskName {
  readonly stage: number;
  readonly partition: number;
  readonly lastPartition?: number;
  readonly piece?: string;
  /** From 0. */
  readonly attempt: number;
}

export function chunkUrl(runs: RunStore, runId: string, driver: number, chunk: number): string {
  const name = [driver, chunk].map((number) => String(number).padStart(8, "0")).join("-");
  return joinUrl(runs.urlOf(runId, "logs"), `${name}.json`);
}

/** In order. */
export async function chunksOf(runs: RunStore, runId: string): Promise<ObjectInfo[]> {
  const objects = await listAll(runs.store, runs.urlOf(runId, "logs"));
  return objects.filter(({ url }) => /\d{8}-\d{8}\.json$/.test(url)).sort((a, b) => (a.url < b.url ? -1 : 1));
}

/** Gives the lines of each chunk that is not in `seen`, and adds it there. One that cannot be read gives its fault. */
export async function* readLog(
  runs: RunStore,
  runId: string,
  seen = new Set<string>(),
): AsyncGenerator<readonly LogLine[] | FanwiseError> {
  const urls = (await chunksOf(runs, runId)).map(({ url }) => url).filter((url) => !seen.has(url));
  for (const url of urls) seen.add(url);
  yield* inOrder(urls, STORE_REQUESTS_AT_ONCE, async (url) =>
    parseChunk((await runs.textAt(url)) ?? "", url),
  );
}

function parseChunk(json: string, url: string): readonly LogLine[] | FanwiseError {
  try {
    return parseVersioned<{ lines: LogLine[] }>(json, url, LOG_FORMAT_VERSION, isChunk).lines;
  } catch (error) {
    if (hasCode(error, "NEWER_FORMAT")) return error;
  }
  return new FanwiseError("CORRUPT_DATA", `${url} is damaged.`);
}

const isTaskName = shape({
  stage: isCount,
  partition: isCount,
  lastPartition: optional(isCount),
  piece: optional(isText),
  attempt: isCount,
});

const isChunk = shape({
  lines: listOf(
    shape({
      atMs: (atMs) => isNumber(atMs) && !isNaN(+new Date(atMs as number)),
      from: (from) => oneOf("driver", "job")(from) || isTaskName(from),
      text: isText,
    }),
  ),
});
