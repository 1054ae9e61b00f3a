// Units, and what Node allows.

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** Node fires a longer timer at once. */
export const TIMER_MS_MAX = 2 ** 31 - 1;
