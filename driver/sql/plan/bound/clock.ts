/**
 * One query has one time. Its parts on either side of a `repartition` are bound by statements of their own, so while
 * one is planned, macros of constants hide the functions that read the clock.
 */
const CLOCKS: Readonly<Record<string, string>> = {
  now: "TIMESTAMPTZ",
  get_current_timestamp: "TIMESTAMPTZ",
  transaction_timestamp: "TIMESTAMPTZ",
  current_localtimestamp: "TIMESTAMP",
  current_date: "DATE",
  today: "DATE",
  get_current_time: "TIMETZ",
  current_localtime: "TIME",
};

/** Also the keywords and macros that call them. A needless match only costs a millisecond. */
const MAY_ASK = /\b(now|ago|today)\b|current_|localtime|transaction_timestamp/i;

/** The statements to run before and after planning `sql`. */
export function stopClock(sql: string, now: Date): [before: string[], after: string[]] {
  const clocks = MAY_ASK.test(sql) ? Object.entries(CLOCKS) : [];
  const moment = `TIMESTAMP '${now.toISOString().slice(0, -1)}'`;
  return [
    clocks.map(([name, type]) => `CREATE OR REPLACE TEMP MACRO "${name}"() AS CAST(${moment} AS ${type})`),
    clocks.map(([name]) => `DROP MACRO IF EXISTS temp."${name}"`),
  ];
}
