// Records, their batches, and the values that travel between the driver and tasks.
import { LAMBDA_PAYLOAD_BYTES_MAX } from "./quotas.ts";
import { KIB, MIB } from "./units.ts";

/** Records that operators pass at once: enough to hide the cost of a call, few enough to die young. */
export const BATCH_RECORDS_MAX = 8192;
/** Records of its input that a task takes between two looks at the clock. */
export const STEP_RECORDS_MAX = 1024;
/** Batches of large records are shorter, to stay near this size. From 128 KiB, V8 maps fresh pages for each string. */
export const BATCH_BYTES_TARGET = 96 * KIB;
/** Records that an operator holds before it spills, whatever its memory. V8 makes a longer array a dictionary. */
export const ARRAY_LENGTH_MAX = 30_000_000;
/** Levels of arrays and objects inside one record. */
export const RECORD_DEPTH_MAX = 1000;
/** One line of a text file. */
export const LINE_BYTES_MAX = 256 * MIB;
/** One record, encoded: twice a line, and about V8's longest string. */
export const RECORD_BYTES_MAX = 512 * MIB;
/** Records that travel in one batch. A frame gives its length in 32 bits. */
export const BATCH_BYTES_MAX = 3072 * MIB;
/** No stretch of a gzip file may unpack to more than this many times its size, and this much on top. Logs reach 30. */
export const GZIP_RATIO_MAX = 100;
export const GZIP_EXCESS_BYTES_MAX = 2048 * MIB;
/** Neighbouring blocks share an object until it has this size. */
export const PACK_BYTES_TARGET = 32 * MIB;
/** A `mapAsync` call, unless told otherwise, runs this many at once in each task. */
export const ASYNC_CONCURRENCY_DEFAULT = 16;

/** What one action may bring to the driver, encoded. */
export const RESULT_BYTES_MAX = 512 * MIB;
export const RESULT_RECORDS_MAX = 50_000_000;
/** A result is refused if the driver's heap would be fuller than this with it. */
export const RESULT_HEAP_SHARE_MAX = 0.75;
/** V8's limit for a `Map`, and so for the keys of a result, and the objects in one captured value. */
export const MAP_SIZE_MAX = 2 ** 24;
/** One captured variable, one broadcast value or one partition given to `parallelize`, encoded. */
export const PAYLOAD_BYTES_MAX = 512 * MIB;
/** A larger value or stage is stored once, and each worker fetches it once. */
export const PAYLOAD_INLINE_BYTES_MAX = 64 * KIB;
/** Stored values that a warm worker keeps for its next task, as a share of its memory. */
export const PAYLOAD_CACHE_SHARE = 1 / 16;
/** A task's result up to this size rides in its reply. */
export const RESULT_INLINE_BYTES_MAX = 2 * MIB;
/** Past this a message goes through the store. The margin is for what Lambda wraps around it. */
export const MESSAGE_BYTES_MAX = LAMBDA_PAYLOAD_BYTES_MAX - 256 * KIB;
