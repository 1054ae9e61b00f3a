// The file store, S3, and connections to AWS.
import { LAMBDA_TIMEOUT_MS_MAX } from "./quotas.ts";
import { MIB } from "./units.ts";

/** Store requests that one task, or the driver, has in flight. */
export const STORE_REQUESTS_AT_ONCE = 16;
/** One part of a multipart upload. With `S3_PARTS_MAX` it bounds an object at about 78 GiB. */
export const UPLOAD_PART_BYTES = 8 * MIB;

/** One read of a local file. Up to this size, a write is quicker done at once than in the background. */
export const FILE_CHUNK_BYTES_MAX = 1 * MIB;
/** A local lock is held for microseconds. After this long its holder is evicted, which is always safe. */
export const FILE_LOCK_STALE_MS = 1000;
export const FILE_LOCK_POLL_MS = 5;
/** Further tries at making a local file whose empty folder another writer has just removed. */
export const FILE_CREATE_RETRIES = 5;
/** Further tries at removing a local folder that an abandoned task is still writing to. */
export const FILE_CLEAR_RETRIES = 3;

/** The wait for a connection to an AWS service. */
export const AWS_CONNECT_MS_MAX = 10_000;
/** A request that neither sends nor receives a byte for this long is given up. */
export const AWS_SILENCE_MS_MAX = 30_000;
/** An unused connection is closed after this, well before a NAT gateway would drop it without a word. */
export const AWS_IDLE_MS_MAX = 30_000;
/** An invocation is silent until it ends. The margin is for a cold start. */
export const INVOKE_SILENCE_MS_MAX = LAMBDA_TIMEOUT_MS_MAX + 60_000;
/** The wait for a stack's description, credentials and retries included. */
export const STACK_LOOKUP_MS_MAX = 30_000;
/** Tries at one request. S3 answers 503 for a while as it spreads a busy prefix over more servers. */
export const S3_ATTEMPTS_MAX = 10;
/** Tries at an endpoint that does not answer at all, which is more often a wrong setting than a passing fault. */
export const S3_UNANSWERED_ATTEMPTS_MAX = 4;
/** The longest pause before a second try. It doubles for each one after. */
export const S3_RETRY_DELAY_MS = 100;
export const S3_RETRY_DELAY_MS_MAX = 10_000;
/** Requests of one store that await a reply. The rest queue, since a Lambda has only 1,024 descriptors. */
export const S3_REQUESTS_AT_ONCE = 64;
/** Parts of one object on their way while the next is filled. Each holds `UPLOAD_PART_BYTES` of memory. */
export const UPLOAD_PARTS_AT_ONCE = 2;
