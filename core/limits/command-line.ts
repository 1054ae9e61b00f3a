// The command line.

/** Rows in the table of `fanwise runs`, unless it is told otherwise. */
export const RUNS_LISTED_DEFAULT = 20;
/** A browser that has not failed by then is taken to have opened the report. */
export const BROWSER_START_MS = 1000;
/** Between looks at a run that another process drives. */
export const RUN_WATCH_MS = 500;
/** The same while a detached process starts. */
export const DETACH_POLL_MS = 25;
/** How long `fanwise doctor` waits for one check, and for a probe, which may have a cold start. */
export const DOCTOR_ANSWER_MS_MAX = 6000;
export const DOCTOR_PROBE_MS_MAX = 30_000;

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
