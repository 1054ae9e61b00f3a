// How work is cut into tasks, and how often a task is tried.
import { KIB, MIB } from "./units.ts";

/** A little over one vCPU, which is all that one JavaScript thread can use. */
export const TASK_MEMORY_MB_DEFAULT = 2048;
export const PARTITIONS_MAX = 1_000_000;
/** A source that names no count is cut into this many partitions even if it is small. More must earn their start. */
export const SMALL_SOURCE_PARTITIONS = 8;
/** What each partition of a scan that names no count gets: the first few, the others, and any at most. */
export const SCAN_BYTES_MIN = 1 * MIB;
export const SCAN_BYTES_TARGET = 16 * MIB;
export const SCAN_BYTES_MAX = 64 * MIB;
/** The same as `SCAN_BYTES_TARGET`, for `parallelize` and `range`. */
export const SOURCE_RECORDS_TARGET = 100_000;
/** Opening a file takes about as long as reading this much. */
export const FILE_OPEN_COST_BYTES = 16 * KIB;
/** Keys sampled for each range of a sort. */
export const SAMPLE_KEYS_PER_RANGE = 300;
export const SAMPLE_KEYS_MAX = 1_000_000;
/** Of large files, the sample reads about this many windows in each partition. In sorted input, each is one step. */
export const SAMPLE_WINDOWS = 16;
export const SAMPLE_WINDOW_BYTES = 32 * KIB;

/** Pieces that the rest of one task's input is cut into. Each may be cut again. */
export const HAND_BACK_PIECES_MAX = 64;
/** As in Spark. */
export const TASK_ATTEMPTS_DEFAULT = 4;
/** The pause before a second attempt. It doubles for each one after. */
export const RETRY_DELAY_MS = 50;
export const RETRY_DELAY_MS_MAX = 5000;
/** Times that one partition's output may be lost and computed again. */
export const RECOMPUTES_MAX = 3;
/** A run that is throttled this long, with nothing running, gives up. */
export const THROTTLED_MS_MAX = 600_000;
