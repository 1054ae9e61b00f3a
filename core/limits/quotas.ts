// AWS's quotas and fixed facts. None of these is ours to change.
import { MIB } from "./units.ts";

/** The longest that a Lambda invocation may run. */
export const LAMBDA_TIMEOUT_MS_MAX = 900_000;
/** The largest request, and the largest reply, of a synchronous invocation. */
export const LAMBDA_PAYLOAD_BYTES_MAX = 6 * MIB;
export const LAMBDA_MEMORY_MB_MIN = 128;
export const LAMBDA_MEMORY_MB_MAX = 10_240;
/** Invocations at once in a region, unless the account's quota was changed. */
export const LAMBDA_CONCURRENCY_DEFAULT = 1000;
export const LAMBDA_UNZIPPED_BYTES_MAX = 250 * MIB;
/** The runtime nodejs24.x has glibc 2.34, and this `process.versions.modules`. */
export const LAMBDA_GLIBC_MINOR = 34;
export const LAMBDA_NODE_ABI = 137;
/** The most disk that a function may have. All of it adds about 1% to the default task's price. */
export const LAMBDA_DISK_MB_MAX = 10_240;

export const S3_PARTS_MAX = 10_000;
export const S3_KEY_BYTES_MAX = 1024;
/** Keys in one page of a listing, and in one request to delete. */
export const S3_PAGE_KEYS_MAX = 1000;

/** The events in one execution's history, and its name. */
export const HISTORY_EVENTS_MAX = 25_000;
export const EXECUTION_NAME_LENGTH_MAX = 80;

/** The longest that a queue keeps a message. */
export const DEAD_LETTER_DAYS = 14;
