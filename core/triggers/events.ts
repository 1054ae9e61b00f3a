/** Reads the events of S3 and of schedules. An event of a kind that we take, but that is damaged, is an error. */
import { FanwiseError } from "../errors.ts";

/** The arrival of one version of an object. */
export interface Arrival {
  readonly bucket: string;
  /** What the event's key may stand for, the likeliest first. */
  readonly keys: readonly string[];
  readonly size: number;
  /** Without quotes. */
  readonly etag: string;
  readonly versionId?: string;
  readonly sequencer?: string;
  readonly timeMs: number;
}

const MUST_BE_UPLOAD = 'an "Object Created" event of EventBridge, or a notification of S3';

/** Takes both of S3's forms. A test event, or one of a deletion, holds no arrivals. */
export function arrivalsIn(event: unknown): Arrival[] {
  const records = field(event, "Records");
  if (Array.isArray(records)) return records.flatMap(fromNotification);
  if (field(event, "Event") === "s3:TestEvent") return [];
  if (field(event, "source") !== "aws.s3") throw badEvent(`it is not ${MUST_BE_UPLOAD}`);
  if (text(event, "detail-type") !== "Object Created") return [];
  const key = text(event, "detail.object.key");
  // AWS does not say whether EventBridge's keys are encoded, and its imitations differ.
  const keys = [key, decoded(key), decoded(key.replaceAll("+", " "))].filter((each) => each !== undefined);
  return [
    {
      bucket: text(event, "detail.bucket.name"),
      keys: [...new Set(keys)],
      size: size(event, "detail.object.size"),
      etag: etag(event, "detail.object.etag"),
      versionId: versionId(event, "detail.object.version-id"),
      sequencer: optionalText(event, "detail.object.sequencer"),
      timeMs: time(event, "time"),
    },
  ];
}

function fromNotification(record: unknown): Arrival[] {
  if (!text(record, "eventName").startsWith("ObjectCreated:")) return [];
  const key = decoded(text(record, "s3.object.key").replaceAll("+", " "));
  if (key === undefined) throw badEvent("its s3.object.key is not URL-encoded");
  return [
    {
      bucket: text(record, "s3.bucket.name"),
      keys: [key],
      size: size(record, "s3.object.size"),
      etag: etag(record, "s3.object.eTag"),
      versionId: versionId(record, "s3.object.versionId"),
      sequencer: optionalText(record, "s3.object.sequencer"),
      timeMs: time(record, "eventTime"),
    },
  ];
}

/** The time that a schedule was due, as in `2025-03-01T03:00:00Z`. */
export function scheduledTimeOf(event: unknown): string {
  if (field(event, "detail-type") !== "Scheduled Event")
    throw badEvent('it is not a "Scheduled Event" of EventBridge');
  return new Date(time(event, "time")).toISOString().replace(".000Z", "Z");
}

/** The forms that a key, or a part of one, may have in an event of EventBridge. */
export function spellingsOf(key: string): string[] {
  const encoded = encodeURIComponent(key)
    .replaceAll("%2F", "/")
    .replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`);
  return [...new Set([key, encoded, encoded.replaceAll("%20", "+")])];
}

function decoded(key: string): string | undefined {
  try {
    return decodeURIComponent(key);
  } catch {
    return undefined;
  }
}

function field(event: unknown, path: string): unknown {
  return path.split(".").reduce((value, name) => (value as Record<string, unknown> | null)?.[name], event);
}

function text(event: unknown, path: string): string {
  const value = field(event, path);
  if (typeof value === "string" && value !== "") return value;
  throw badEvent(`it has no text at ${path}`);
}

function optionalText(event: unknown, path: string): string | undefined {
  return (field(event, path) ?? "") === "" ? undefined : text(event, path);
}

/** Where versioning is suspended, every upload has the id "null", and replaces the last. */
function versionId(event: unknown, path: string): string | undefined {
  const id = optionalText(event, path);
  return id === "null" ? undefined : id;
}

function etag(event: unknown, path: string): string {
  return text(event, path).replaceAll('"', "");
}

function size(event: unknown, path: string): number {
  const value = field(event, path);
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  throw badEvent(`it has no number of bytes at ${path}`);
}

function time(event: unknown, path: string): number {
  const ms = Date.parse(text(event, path));
  if (Number.isNaN(ms)) throw badEvent(`it has no time at ${path}`);
  return ms;
}

function badEvent(problem: string): FanwiseError {
  return new FanwiseError(
    "BAD_INPUT",
    `The event cannot start a run: ${problem}. Send the trigger's function the event as AWS made it.`,
  );
}
