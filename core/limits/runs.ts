// A run's journal, report and log.
import { KIB, MIB } from "./units.ts";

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
