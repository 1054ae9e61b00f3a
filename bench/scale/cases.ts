/** Jobs with many partitions and little data, each with an answer that fanwise had no part in. */
import { quoteText } from "../../core/sql/text.ts";
import { runSql } from "../data/run-sql.ts";
import { lag } from "../workloads/lag.ts";
import { keyOf } from "./keys.ts";

export interface Totals {
  readonly rows: number;
  readonly total: number;
  readonly most: number;
}

export interface Case {
  readonly job: string;
  readonly args: Readonly<Record<string, string | number>>;
  readonly flags?: readonly string[];
  expected(): Totals;
}

const WIDE_PARTITIONS = 10_000;
const ROWS_PER_PARTITION = 100;
const DENSE_PARTITIONS = 2000;
/** With this many for each pair of a map task and a reducer, 95% of the pairs have some. */
const RECORDS_PER_PAIR = 3;

/** Each takes a multiple of its standard count of partitions. */
export const CASES: Readonly<Record<string, (scale: number) => Case>> = {
  idle(scale) {
    const partitions = Math.ceil(WIDE_PARTITIONS * scale);
    return {
      job: "idle.ts",
      args: { partitions },
      expected: () => ({
        rows: partitions,
        total: (partitions * (partitions - 1)) / 2,
        most: partitions - 1,
      }),
    };
  },
  records(scale) {
    const partitions = Math.ceil(WIDE_PARTITIONS * scale);
    return records({ records: partitions * ROWS_PER_PARTITION, partitions });
  },
  group: (scale) => frames("group", "id,ts", scale),
  window: (scale) => frames("window", "id,ts", scale),
  "group-by-id": (scale) => frames("group", "id", scale),
  "window-by-id": (scale) => frames("window", "id", scale),
  "dense-records"(scale) {
    const partitions = Math.ceil(DENSE_PARTITIONS * scale);
    return records({ records: partitions ** 2 * RECORDS_PER_PAIR, partitions, maps: partitions });
  },
  "dense-sql"(scale) {
    const partitions = Math.ceil(DENSE_PARTITIONS * scale);
    const rows = partitions ** 2 * RECORDS_PER_PAIR;
    const steps = `
      SELECT i - lag(i, 1, 0) OVER (PARTITION BY hash(i) % ${Math.ceil(rows / 4)} ORDER BY i) AS step
      FROM range(${rows}) AS t(i)`;
    return {
      job: "sql.ts",
      args: { sql: `SELECT count(step) AS rows, sum(step) AS total, max(step) AS most FROM (${steps})` },
      flags: ["--partitions", String(partitions)],
      expected: () => totalsOf(steps),
    };
  },
};

function records(args: { records: number; partitions: number; maps?: number }): Case {
  const keys = Math.ceil(args.records / 4);
  return {
    job: "records.ts",
    args: { ...args, keys },
    expected() {
      const sums = new Array<number | undefined>(keys).fill(undefined);
      for (let number = 0; number < args.records; number++) {
        const key = keyOf(number, keys);
        sums[key] = (sums[key] ?? key) + number;
      }
      const found = sums.filter((sum) => sum !== undefined);
      return {
        rows: found.length,
        total: found.reduce((a, b) => a + b),
        most: found.reduce((a, b) => Math.max(a, b)),
      };
    },
  };
}

function frames(then: "group" | "window", by: string, scale: number): Case {
  const { input } = lag.prepare(scale / 10).args;
  const steps =
    then === "group"
      ? `SELECT sum(value) AS step FROM ${quoteText(input)} GROUP BY ${by}`
      : `SELECT abs(value - lag(value, 1, 0) OVER (PARTITION BY ${by} ORDER BY ts)) AS step FROM ${quoteText(input)}`;
  return {
    job: "frames.ts",
    args: { input, then, by, partitions: Math.ceil(WIDE_PARTITIONS * scale) },
    expected: () => totalsOf(steps),
  };
}

function totalsOf(steps: string): Totals {
  const [rows, total, most] = runSql([
    `SELECT unnest([count(step), sum(step), max(step)]) FROM (${steps})`,
  ]).map(Number);
  return { rows, total, most };
}
