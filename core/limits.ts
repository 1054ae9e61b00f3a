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

/** Records that operators pass at once: enough to hide the cost of a call, few enough to die young. */
export const BATCH_RECORDS_MAX = 1024;
/** Batches of large records are shorter, to stay near this size. From 128 KiB, V8 maps fresh pages for each string. */
export const BATCH_BYTES_TARGET = 96 * KIB;
/** Records that an operator holds before it spills, whatever its memory. V8 makes a longer array a dictionary. */
export const ARRAY_LENGTH_MAX = 30_000_000;
/** Levels of arrays and objects inside one record. */
export const RECORD_DEPTH_MAX = 1000;
/** Levels of lists, structs and maps inside one column that is made from JavaScript values. */
export const COLUMN_DEPTH_MAX = 64;
/** Columns, or fields of one struct, that `toDF` makes unasked. More are most likely the keys of a dictionary. */
export const INFERRED_COLUMNS_MAX = 2000;
/** Values that a `PIVOT` finds in one column. As in Spark. */
export const PIVOT_VALUES_MAX = 10_000;
/** Our choice: the greatest fraction of a DataFrame's sample with replacement, whose SQL grows with it. */
export const SAMPLE_COPIES_MAX = 1_000;
/** One line of a text file. */
export const LINE_BYTES_MAX = 256 * MIB;
export const PARTITIONS_MAX = 1_000_000;
/** What one action may bring to the driver, encoded. */
export const RESULT_BYTES_MAX = 512 * MIB;
/** One captured variable, one broadcast value or one partition given to `parallelize`, encoded. */
export const PAYLOAD_BYTES_MAX = 512 * MIB;
/** A larger value or stage is stored once, and each worker fetches it once. */
export const PAYLOAD_INLINE_BYTES_MAX = 64 * KIB;
/** Stored values that a warm worker keeps for its next task, as a share of its memory. */
export const PAYLOAD_CACHE_SHARE = 1 / 16;
/** A task's result up to this size rides in its reply. */
export const RESULT_INLINE_BYTES_MAX = 2 * MIB;
/** Neighbouring blocks share an object until it has this size. */
export const PACK_BYTES_TARGET = 32 * MIB;
/** Store requests that one task, or the driver, has in flight. */
export const STORE_REQUESTS_AT_ONCE = 16;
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
/** A source that names no count is cut into this many partitions even if it is small. More must earn their start. */
export const SMALL_SOURCE_PARTITIONS = 8;
/** What each partition of a scan that names no count gets: the first few, the others, and any at most. */
export const SCAN_BYTES_MIN = 1 * MIB;
export const SCAN_BYTES_TARGET = 16 * MIB;
export const SCAN_BYTES_MAX = 64 * MIB;
/** The most for a task that reads Parquet, counting the wanted columns before compression. DuckDB streams them. */
export const PARQUET_SCAN_BYTES_MAX = 256 * MIB;
/** Opening a Parquet file takes about as long as reading this much of it. */
export const PARQUET_FILE_COST_BYTES = 256 * KIB;
/** One request for a range of a Parquet file. Several run at once. */
export const PARQUET_FETCH_BYTES_MAX = 8 * MIB;
export const PARQUET_FOOTER_BYTES_MAX = 64 * MIB;
/** Footers of a saved table that are read for the planner's estimates. */
export const PARQUET_FOOTERS_SAMPLED = 64;
/** The same as `SCAN_BYTES_TARGET`, for `parallelize` and `range`. */
export const SOURCE_RECORDS_TARGET = 100_000;
/** Keys sampled for each range of a sort. */
export const SAMPLE_KEYS_PER_RANGE = 300;
export const SAMPLE_KEYS_MAX = 1_000_000;
/** Times that a folder is listed, or a manifest switched, while other writers keep changing it. */
export const LISTING_TRIES = 5;
export const COMMIT_TRIES = 50;
/** Ids of the latest commits that a manifest keeps. */
export const COMMIT_IDS_KEPT = 100;
/** Long rows end a Parquet row group at this size, before it has DuckDB's usual number of them. */
export const ROW_GROUP_BYTES_MAX = 128 * MIB;
/** Files that one task may write, which bounds its reply. */
export const TASK_FILES_MAX = 100_000;
/** For up to this many files, one pass over a task's rows for each is quicker than sorting them. */
export const UNSORTED_FILES_MAX = 8;
/** Files that one task, or the driver, uploads at once. Each holds a few parts in memory. */
export const UPLOADS_AT_ONCE = 8;
/** The longest name of a local file or folder. */
export const FILE_NAME_BYTES_MAX = 255;
/** Escaped, a table's name takes up to three times this, and must fit the name of a folder. */
export const TABLE_NAME_BYTES_MAX = 80;
/** Opening a file takes about as long as reading this much. */
export const FILE_OPEN_COST_BYTES = 16 * KIB;
/** CSV or JSON up to this size, in up to this many files, is read whole by the driver, which then guesses nothing. */
export const TEXT_WHOLE_BYTES_MAX = 4 * MIB;
export const TEXT_WHOLE_FILES_MAX = 64;
/** Of a larger input, the driver reads this much, from the starts of this many files. */
export const TEXT_SAMPLE_BYTES = 512 * KIB;
export const TEXT_SAMPLE_FILES = 8;
/** A task hands CSV or JSON to DuckDB whenever it has this much on its disk. */
export const TEXT_BATCH_BYTES = 64 * MIB;
/** Rows above the header of a CSV file that may be taken for a title. */
export const CSV_TITLE_ROWS_MAX = 50;
/** Keys of JSON rows. Each becomes a column. */
export const JSON_COLUMNS_MAX = 10_000;
/** A nested JSON object that has more different keys than this is read as a map. */
export const JSON_STRUCT_KEYS_MAX = 200;
/** Levels of arrays and objects in a JSON row that get types of their own. What lies deeper stays JSON. */
export const JSON_TYPED_DEPTH_MAX = 32;
/** A `mapAsync` call, unless told otherwise, runs this many at once in each task. */
export const ASYNC_CONCURRENCY_DEFAULT = 16;

/** One read of a local file. Up to this size, a write is quicker done at once than in the background. */
export const FILE_CHUNK_BYTES_MAX = 1 * MIB;
/** A local lock is held for microseconds. After this long its holder is evicted, which is always safe. */
export const FILE_LOCK_STALE_MS = 1000;
export const FILE_LOCK_POLL_MS = 5;
/** Further tries at making a local file whose empty folder another writer has just removed. */
export const FILE_CREATE_RETRIES = 5;
/** Further tries at removing a local folder that an abandoned task is still writing to. */
export const FILE_CLEAR_RETRIES = 3;

/** The driver's DuckDB only binds queries and looks at samples. */
export const DRIVER_DUCK_MEMORY_MB = 1024;
/** The most that each reducer of a SQL shuffle that names no count gets, as a share of a task's memory. */
export const SQL_REDUCER_MEMORY_SHARE = 1 / 16;
/** A side of a join that the planner sends to every task unasked, as a share of a task's memory. */
export const BROADCAST_MEMORY_SHARE = 1 / 16;
/** Every task reads a table of up to this size for itself, which is quicker than a stage that hands it out. */
export const REREAD_BYTES_MAX = 4 * MIB;

// The stack.

/** AWS quota: the most disk that a function may have. All of it adds about 1% to the default task's price. */
export const LAMBDA_DISK_MB_MAX = 10_240;
/** Our choice: how long scratch and unfinished uploads of a run that never cleaned up stay in the bucket. */
export const SCRATCH_DAYS = 7;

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
