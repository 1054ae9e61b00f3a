/**
 * Reads the JSON that runs store. Every run reads some, and zod takes longer to load than a small job takes to run,
 * so its shapes are checked by these few functions.
 */
import { FanwiseError } from "../errors.ts";

export type Check = (value: unknown) => boolean;

export const isText: Check = (value) => typeof value === "string";
export const isFlag: Check = (value) => typeof value === "boolean";
export const isNumber: Check = (value) => Number.isFinite(value);
export const isCount: Check = (value) => Number.isSafeInteger(value) && (value as number) >= 0;
export const isTime: Check = (value) => typeof value === "string" && Number.isFinite(Date.parse(value));
export const isObject: Check = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export function optional(check: Check): Check {
  return (value) => value === undefined || check(value);
}

export function oneOf(...choices: readonly unknown[]): Check {
  return (value) => choices.includes(value);
}

export function listOf(check: Check): Check {
  return (value) => Array.isArray(value) && value.every(check);
}

export function valuesOf(check: Check): Check {
  return (value) => isObject(value) && Object.values(value as object).every(check);
}

/** Other fields are allowed, so that a later release can add one that this one may ignore. */
export function shape(fields: Readonly<Record<string, Check>>): Check {
  const checks = Object.entries(fields);
  return (value) =>
    isObject(value) && checks.every(([name, check]) => check((value as Record<string, unknown>)[name]));
}

/** Refuses an object whose `version` is newer than `known`, whatever else it holds. */
export function parseVersioned<T>(json: string, url: string, known: number, isWhole: Check): T {
  const parsed = parseStored<{ version?: unknown }>(json, url, isObject);
  const { version } = parsed;
  if (typeof version === "number" && version > known) {
    throw new FanwiseError(
      "NEWER_FORMAT",
      `${url} has format version ${version}, and this release knows up to ${known}. Upgrade fanwise.`,
    );
  }
  if (!isCount(version) || version === 0 || !isWhole(parsed)) throw damaged(url);
  return parsed as T;
}

/** For JSON whose version is that of something which was read before it. */
export function parseStored<T>(json: string, url: string, isWhole: Check = () => true): T {
  let parsed: unknown;
  try {
    parsed = JSON.parse(json);
  } catch {
    throw damaged(url);
  }
  if (!isWhole(parsed)) throw damaged(url);
  return parsed as T;
}

function damaged(url: string): FanwiseError {
  return new FanwiseError(
    "CORRUPT_DATA",
    `${url} is damaged. Restore it, or delete it and run the job again.`,
  );
}
