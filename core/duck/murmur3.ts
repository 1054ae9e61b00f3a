import type { Duck } from "./engine.ts";

/** Whether Spark's hash is defined here for a key of this type. */
export function canBucket(type: string): boolean {
  return type === "";
}

/** SQL for the bucket, from 0, that Spark gives these keys. It needs `registerMurmur3`. */
export function bucketSql(
  keys: readonly { readonly sql: string; readonly type: string }[],
  count: number,
): string {
  throw new Error(`Not written yet: ${keys.length} ${count}`);
}

/** Harmless to repeat. */
export function registerMurmur3(duck: Duck): void {
  throw new Error(`Not written yet: ${duck.folder}`);
}
