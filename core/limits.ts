export const KIB = 1024;
export const MIB = 1024 * KIB;

/** Node fires a longer timer at once. */
export const TIMER_MS_MAX = 2 ** 31 - 1;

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
/** The runtime nodejs24.x has glibc 2.34, and this `process.versions.modules`. */
export const LAMBDA_GLIBC_MINOR = 34;
export const LAMBDA_NODE_ABI = 137;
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
/** One record, encoded: twice a line, and about V8's longest string. */
export const RECORD_BYTES_MAX = 512 * MIB;
/** Records that travel in one batch. A frame gives its length in 32 bits. */
export const BATCH_BYTES_MAX = 3072 * MIB;
/** No stretch of a gzip file may unpack to more than this many times its size, and this much on top. Logs reach 30. */
export const GZIP_RATIO_MAX = 100;
export const GZIP_EXCESS_BYTES_MAX = 2048 * MIB;
export const PARTITIONS_MAX = 1_000_000;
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
/** Times that a folder is listed or an object read, or a manifest switched, while other writers keep changing it. */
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

/** Rows in the table of `fanwise runs`, unless it is told otherwise. */
export const RUNS_LISTED_DEFAULT = 20;
/** Our choice: a browser that has not failed by then is taken to have opened the report. */
export const BROWSER_START_MS = 1000;
/** Between looks at a run that another process drives. */
export const RUN_WATCH_MS = 500;
/** The same while a detached process starts. */
export const DETACH_POLL_MS = 25;
/** A longer line is cut in a run's log. */
export const LOG_LINE_CHARACTERS_MAX = 8 * KIB;
/** What the log keeps of one attempt's output: half from its start, and half from its end. */
export const LOG_TASK_CHARACTERS_MAX = 64 * KIB;
/** A log of this size takes no more of what the body, or a task that succeeded, printed. */
export const LOG_PRINTED_BYTES_MAX = 16 * MIB;
/** At this size it takes no progress lines or output of failed attempts either. */
export const LOG_RUN_BYTES_MAX = 20 * MIB;
/** Lines are stored once there are this many bytes of them, or once the first is this old. */
export const LOG_CHUNK_BYTES_TARGET = 256 * KIB;
export const LOG_FLUSH_MS = 1000;
/** How long `fanwise doctor` waits for one check, and for a probe, which may have a cold start. */
export const DOCTOR_ANSWER_MS_MAX = 6000;
export const DOCTOR_PROBE_MS_MAX = 30_000;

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

// Runs in the cloud.

/** AWS quotas: the events in one execution's history, and its name. */
export const HISTORY_EVENTS_MAX = 25_000;
export const EXECUTION_NAME_LENGTH_MAX = 80;
/** What a turn and its choice add to the history, and what each further try at a step adds. */
export const EVENTS_PER_TURN = 7;
export const EVENTS_PER_RETRY = 4;
/** Throttles that one step bears. */
export const STEP_THROTTLES_MAX = 2000;
/** Past this an execution takes no more turns. The rest is for a turn and a last step that are throttled throughout. */
export const EXECUTION_EVENTS_MAX = HISTORY_EVENTS_MAX - 2 * STEP_THROTTLES_MAX * 3 - 500;
/** Of the account's concurrency, for coordinators. The rest is for their tasks. */
export const COORDINATOR_SHARE = 1 / 4;
export const COORDINATOR_MEMORY_MB = 2048;
/** Tasks that a coordinator has in flight. Each takes one of a function's 1,024 descriptors. */
export const COORDINATOR_INVOKES_MAX = 750;
/** Of the account's concurrency, what coordinators leave to gates and triggers. */
export const SPARE_SHARE = 1 / 20;
/** Tasks in flight that a coordinator may have in any case, and so without reading the ledger. */
export const UNASKED_INVOKES_MAX = 2;
/** How long a coordinator trusts the ledger, and how long it keeps to an equal share after a throttle. */
export const LEDGER_KEPT_MS = 5000;
export const FAIR_SHARE_MS = 30_000;
/** Coordinators in a row that may die before the run fails. */
export const COORDINATOR_CRASHES_MAX = 4;
/** A turn is asked to end this long before its function's time is up, and is killed this long before. */
export const TURN_RESERVE_MS = 60_000;
export const TURN_KILL_RESERVE_MS = 5000;
export const GATE_MEMORY_MB = 1024;
export const GATE_TIMEOUT_MS = 120_000;
export const GATE_TRIES_MAX = 8;
/** A waiting run that nothing wakes asks again after this long, for this many days. */
export const QUEUE_SLEEP_S = 3600;
export const QUEUE_DAYS_MAX = 7;
/** After this long, the next gate checks that the holder of a slot still runs. */
export const HOLDER_UNSEEN_MS_MAX = 300_000;
/** Holders that one gate checks. Step Functions describes only some 15 executions a second. */
export const HOLDERS_CHECKED_MAX = 8;
/** The least pause of a gate that lost the race to write the ledger. */
export const LEDGER_PAUSE_MS = 250;
/** How long a gate trusts what it was told of the account's concurrency. */
export const QUOTA_KEPT_MS = 300_000;
/** Tries at one request to Step Functions, which throttles bursts. */
export const SFN_ATTEMPTS_MAX = 8;
/** Of an error's message in an execution's state, and in its event. */
export const RUN_ERROR_LENGTH_MAX = 4000;

// Runs.

/** A segment of a journal ends once it has this much JSON. */
export const JOURNAL_SEGMENT_BYTES = 16 * MIB;
/** On top of the store's own. A run whose journal cannot be written stops. */
export const JOURNAL_WRITE_TRIES = 4;
/** Samples and footers of inputs that a driver holds for its journal. */
export const JOURNAL_READ_BYTES_MAX = 32 * MIB;
/** How long a resumed body may be busy with its own affairs before it counts as having gone another way. */
export const REPLAY_PATIENCE_MS_MIN = 1000;
export const REPLAY_PATIENCE_MS_MAX = 30_000;
/** Coordinators in a row that may get nothing done. */
export const IDLE_TURNS_MAX = 5;
/** At the end of its turn a coordinator starts no task for this long, so that refusals come back. */
export const TURN_DRAIN_MS = 5000;
/** How often a driver looks whether its run is to be cancelled, and how long it then has to do so itself. */
export const CANCEL_POLL_MS = 1000;
export const CANCEL_WAIT_MS = 5000;
/** How often the report of a young run is stored, and that of an old one. */
export const REPORT_EVERY_MS_MIN = 5000;
export const REPORT_EVERY_MS_MAX = 60_000;
/** A larger result is not stored if the process that started the run is there to get it. */
export const ATTENDED_RESULT_BYTES_MAX = 16 * MIB;

// The command line.

/** A run has no bars before this time, and so a short one never loads their library. */
export const BARS_AFTER_MS = 500;
export const BARS_EVERY_MS = 100;
/** `tune` multiplies the count by this. */
export const TUNE_GROWTH = 1.5;
/** Times that differ by less than this share count as the same. */
export const TUNE_MARGIN = 0.05;
/** Counts in a row that may bring no gain. One may only have left its last round of tasks half empty. */
export const TUNE_PATIENCE = 2;
/** Runs of each count. The first may meet cold starts. */
export const TUNE_REPEATS_DEFAULT = 2;
export const TUNE_RUNS_DEFAULT = 30;
/** `tune` says why it waits for tasks that are no longer wanted, once it has for this long. */
export const TUNE_WAIT_NOTE_MS = 1000;
/** `explain` stops once the body has started no other action for this long. */
export const EXPLAIN_QUIET_MS = 20;

// The stack.

/** AWS quota: the most disk that a function may have. All of it adds about 1% to the default task's price. */
export const LAMBDA_DISK_MB_MAX = 10_240;
/** Our choice: how deep the node_modules of a function may nest. */
export const PACKAGE_NESTING_MAX = 16;
/** Our choice: how long scratch and unfinished uploads of a run that never cleaned up stay in the bucket. */
export const SCRATCH_DAYS = 7;

/** A trigger's function makes a few requests. Less memory would also mean less CPU, and a slow start. */
export const TRIGGER_MEMORY_MB = 512;
export const TRIGGER_TIMEOUT_MS = 120_000;
/** AWS quota: the longest that a queue keeps a message. */
export const DEAD_LETTER_DAYS = 14;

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

/** Our choice: this much of the top of a text file tells UTF-8 from Windows-1252, in every task alike. */
export const ENCODING_SIGN_BYTES = 64 * KIB;
/** Our choice: a first line of JSON is followed this far, to tell rows on lines from one document. */
export const JSON_LAYOUT_BYTES = MIB;
/** Our choice: the bytes whose line ends one task counts. The driver counts up to a quarter of that itself. */
export const LINE_COUNT_BYTES = 256 * MIB;
/** Our choice: the reasons for which one read warns that columns are text. Each takes a search for its line. */
export const TEXT_WARNINGS_MAX = 4;
