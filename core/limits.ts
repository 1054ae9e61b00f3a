export const KIB = 1024;
export const MIB = 1024 * KIB;

// AWS quotas.

/** The longest that a Lambda invocation may run. */
export const LAMBDA_TIMEOUT_MS_MAX = 900_000;
/** The largest request, and the largest reply, of a synchronous invocation. */
export const LAMBDA_PAYLOAD_BYTES_MAX = 6 * MIB;
export const LAMBDA_MEMORY_MB_MIN = 128;
export const LAMBDA_MEMORY_MB_MAX = 10_240;
/** Invocations at once in a region, unless the account's quota was changed. */
export const LAMBDA_CONCURRENCY_DEFAULT = 1000;
export const LAMBDA_UNZIPPED_BYTES_MAX = 250 * MIB;
export const S3_PART_BYTES_MIN = 5 * MIB;
export const S3_PARTS_MAX = 10_000;
export const S3_KEY_BYTES_MAX = 1024;
/** Keys in one page of a listing, and in one request to delete. */
export const S3_PAGE_KEYS_MAX = 1000;

// Our choices.

/** A little over one vCPU, which is all that one JavaScript thread can use. */
export const TASK_MEMORY_MB_DEFAULT = 2048;
/** Past this a message goes through the store. The margin is for what Lambda wraps around it. */
export const MESSAGE_BYTES_MAX = LAMBDA_PAYLOAD_BYTES_MAX - 256 * KIB;
/** One part of a multipart upload. With `S3_PARTS_MAX` it bounds an object at about 78 GiB. */
export const UPLOAD_PART_BYTES = 8 * MIB;
