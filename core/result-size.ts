/** The limits on what an action brings to the driver. Each task checks its own part, and the driver their sum. */
import { FanwiseError } from "./errors.ts";
import { MIB, RESULT_BYTES_MAX, RESULT_RECORDS_MAX } from "./limits.ts";
import type { TaskResult } from "./messages.ts";

/** Below this, a value is more likely a cycle than a tree. */
const DEPTH_MAX = 64;

export function resultBytesOf({ frames = "", blocks = [] }: Pick<TaskResult, "frames" | "blocks">): number {
  return blocks.reduce((bytes, block) => bytes + block.bytes, frames.length * 0.75);
}

export function resultFault(bytes: number, records: number): FanwiseError | undefined {
  const most = "the most that an action may bring to the driver";
  if (bytes > RESULT_BYTES_MAX) return resultTooLarge(`is over ${RESULT_BYTES_MAX / MIB} MiB, ${most}`);
  if (records <= RESULT_RECORDS_MAX) return undefined;
  return resultTooLarge(`has over ${RESULT_RECORDS_MAX.toLocaleString("en-US")} records, ${most}`);
}

export function resultTooLarge(fault: string, remedy = ""): FanwiseError {
  return new FanwiseError(
    "RESULT_TOO_LARGE",
    `The result ${fault}. Save it instead, take() less of it, or read it with toLocalIterator() from enough ` +
      `partitions. Merge large partial results with treeReduce or treeAggregate.${remedy && ` ${remedy}`}`,
  );
}

/**
 * The least that these records will take of the driver's heap. It looks at every value, unlike `sizeOf`, whose
 * samples may be far too high: a result is refused on its word. Gives 0 for records with cycles.
 */
export function leastHeapBytes(records: readonly unknown[], encodedBytes: number): number {
  // In a tree, each object took a byte. More of them show that some are shared.
  let objectsLeft = encodedBytes + DEPTH_MAX * records.length;
  function bytesOf(value: unknown, depth: number): number {
    if (typeof value === "string") return value.length < 2 ? 0 : 16 + value.length;
    if (typeof value !== "object" || value === null) return 0;
    if (depth > DEPTH_MAX) objectsLeft = 0;
    if (--objectsLeft < 0) return 0;
    let bytes = 24;
    if (Array.isArray(value))
      for (let i = 0; i < value.length; i++) bytes += 8 + bytesOf(value[i], depth + 1);
    else if (ArrayBuffer.isView(value)) bytes = 96;
    else if (value instanceof Map || value instanceof Set)
      value.forEach((item: unknown, key: unknown) => {
        bytes += 20 + bytesOf(item, depth + 1) + (key === item ? 0 : bytesOf(key, depth + 1));
      });
    else for (const key in value) bytes += 8 + bytesOf((value as Record<string, unknown>)[key], depth + 1);
    return bytes;
  }
  const bytes = bytesOf(records, 0);
  return objectsLeft < 0 ? 0 : bytes;
}
