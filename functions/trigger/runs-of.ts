/** Turns an event into the runs that it asks for. Every delivery of one event gives the same ids. */
import { digest } from "../../core/digest.ts";
import { FanwiseError, hasCode } from "../../core/errors.ts";
import type { Upload } from "../../core/runs/record.ts";
import type { NewRun } from "../../core/runs/run-store.ts";
import { isFolderMarker } from "../../core/store/s3-read.ts";
import { readAll, type Store } from "../../core/store/store.ts";
import { splitS3 } from "../../core/store/url.ts";
import { type Arrival, arrivalsIn, scheduledTimeOf } from "../../core/triggers/events.ts";
import type { TriggerSettings } from "../../core/triggers/settings.ts";
import { startsRun } from "../../core/triggers/watch.ts";

export async function runsOf(event: unknown, settings: TriggerSettings, store: Store): Promise<NewRun[]> {
  const { name, args, options, trigger } = settings;
  const idOf = (...parts: unknown[]): string => digest(JSON.stringify([trigger.name, ...parts]));
  const { watches } = trigger;
  if (watches === undefined) {
    const time = scheduledTimeOf(event);
    return [{ runId: idOf(time), name, args: { ...args, time }, options, trigger }];
  }
  const runs: NewRun[] = [];
  for (const arrival of arrivalsIn(event)) {
    const upload = await uploadOf(arrival, (url) => startsRun(watches, settings.store, url), store);
    if (upload === undefined) continue;
    const { bucket, keys, versionId, etag, sequencer } = arrival;
    runs.push({
      // The key as the event has it: which object that stands for can change between two deliveries.
      runId: idOf(bucket, keys[0], versionId, etag, sequencer),
      name,
      args: { ...args, url: upload.url, ...splitS3(upload.url) },
      options,
      trigger: { ...trigger, upload },
    });
  }
  return runs;
}

/** Resolves to `undefined` for an object that starts nothing. */
async function uploadOf(
  { bucket, keys, size, etag, versionId, sequencer, timeMs }: Arrival,
  isWatched: (url: string) => boolean,
  store: Store,
): Promise<Upload | undefined> {
  const all = keys.map((key): Upload => {
    const url = `s3://${bucket}/${key}`;
    return { url, size, version: `"${etag}"`, versionId, sequencer, modifiedMs: timeMs };
  });
  const watched = all.filter(({ url }) => isWatched(url) && !isFolderMarker(url, size));
  if (watched.length === 0) return undefined;
  // `a+b` and `a b` may both be there, and the ETag tells which is meant. If it is gone, the run will say so.
  const meant = all.length > 1 ? await firstPresent(new Set([all[0], ...watched]), store) : undefined;
  const upload = meant ?? watched[0];
  if (!watched.includes(upload)) return undefined;
  if (!upload.url.endsWith("/")) return upload;
  throw new FanwiseError(
    "BAD_INPUT",
    `${upload.url} holds data, but a job would take its name for a folder's. Upload it under a key with no slash at the end.`,
  );
}

async function firstPresent(uploads: Iterable<Upload>, store: Store): Promise<Upload | undefined> {
  for (const upload of uploads) {
    try {
      await readAll(store, upload.url, { end: 0, version: upload.version, versionId: upload.versionId });
      return upload;
    } catch (error) {
      if (!hasCode(error, "OBJECT_CHANGED", "OBJECT_NOT_FOUND")) throw error;
    }
  }
  return undefined;
}
