/** Single-node DuckDB, as the judge of what a query's answer is. It shares no code with fanwise. */
import {
  DuckDBDateValue,
  DuckDBDecimalValue,
  DuckDBInstance,
  DuckDBListValue,
  DuckDBTimestampValue,
} from "@duckdb/node-api";
import { expect } from "vitest";

export interface Answer {
  readonly columns: readonly { name: string; type: string }[];
  /** Integers are `bigint`, decimals and dates are text, and timestamps are `Date`. Only floats are `number`. */
  readonly rows: readonly unknown[][];
}

/** Sums of floats in another order differ by far less than this share, or this much where they cancel. */
const [FLOAT_SHARE, FLOAT_DISTANCE] = [1e-11, 1e-12];
const INTEGER_TYPE = /^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)(\[\])*$/;

export async function openDuckDB() {
  const instance = await DuckDBInstance.create(":memory:", {
    autoinstall_known_extensions: "false",
    autoload_known_extensions: "false",
  });
  const connection = await instance.connect();
  await connection.run("SET TimeZone = 'UTC'");
  return {
    run: async (sql: string) => void (await connection.run(sql)),
    async answer(sql: string): Promise<Answer> {
      const described = (await connection.runAndReadAll(`DESCRIBE ${sql}`)).getRows();
      const columns = described.map(([name, type]) => ({ name: String(name), type: String(type) }));
      const rows = (await connection.runAndReadAll(sql)).getRows();
      return { columns, rows: rows.map((row) => row.map((value, at) => plain(value, columns[at].type))) };
    },
    close() {
      connection.closeSync();
      instance.closeSync();
    },
  };
}

/** The answer to one query, from a database of its own. */
export async function duckdbAnswer(sql: string): Promise<Answer> {
  const duckdb = await openDuckDB();
  return duckdb.answer(sql).finally(() => duckdb.close());
}

/** What fanwise makes of a DataFrame. */
export async function answerOf(frame): Promise<Answer> {
  const columns = (await frame.schema()).map(({ name, type }) => ({ name, type }));
  const rows = await frame.collect({ exact: true });
  return { columns, rows: rows.map((row) => columns.map(({ name, type }) => plain(row[name], type))) };
}

function plain(value, type: string) {
  if (value instanceof DuckDBListValue) return plain(value.items, type);
  if (Array.isArray(value)) return value.map((item) => plain(item, type));
  if (value instanceof DuckDBDecimalValue || value instanceof DuckDBDateValue) return String(value);
  if (value instanceof DuckDBTimestampValue) return new Date(Number(value.micros / 1000n));
  return typeof value === "number" && INTEGER_TYPE.test(type) ? BigInt(value) : value;
}

/**
 * Expects the same names, types and rows. Rows may come in any order, but the columns in `sortedBy` must read
 * the same from top to bottom: that leaves open only the order of ties.
 */
export function expectSameAnswer(
  actual: Answer,
  expected: Answer,
  { sortedBy = [], message }: { sortedBy?: readonly string[]; message?: string } = {},
) {
  expect(actual.columns, message).toEqual(expected.columns);
  const { missing, extra } = unmatched(actual.rows, expected.rows);
  expect({ count: actual.rows.length, missing: some(missing), extra: some(extra) }, message).toEqual({
    count: expected.rows.length,
    missing: [],
    extra: [],
  });

  const names = expected.columns.map(({ name }) => name);
  expect(names, message).toEqual(expect.arrayContaining([...sortedBy]));
  const keyOf = (row) => sortedBy.map((name) => row[names.indexOf(name)]);
  const at = actual.rows.findIndex((row, i) => !isSame(keyOf(row), keyOf(expected.rows[i])));
  if (at >= 0)
    expect(keyOf(actual.rows[at]), `${message ?? ""}\nThe order differs at row ${at}`).toEqual(
      keyOf(expected.rows[at]),
    );
}

const some = (rows) => rows.slice(0, 10).map((row) => textOf(row, String));

/** Rows are paired among those that are alike in all but their floats. */
function unmatched(actual, expected) {
  const waiting = new Map<string, unknown[][]>();
  const exactPart = (row) => textOf(row, () => "float");
  for (const row of expected) {
    const key = exactPart(row);
    if (!waiting.get(key)?.push(row)) waiting.set(key, [row]);
  }
  const extra = actual.filter((row) => {
    const alike = waiting.get(exactPart(row)) ?? [];
    const at = alike.findIndex((other) => isSame(row, other));
    if (at >= 0) alike.splice(at, 1);
    return at < 0;
  });
  return { missing: [...waiting.values()].flat(), extra };
}

function textOf(value, float: (value: number) => string): string {
  if (Array.isArray(value)) return `[${value.map((item) => textOf(item, float)).join(", ")}]`;
  if (typeof value === "number") return float(value);
  if (value instanceof Date) return value.toISOString();
  if (value !== null && typeof value === "object")
    throw new Error(`Values such as ${value} cannot be compared. Cast the column to VARCHAR.`);
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}

/** 0 and -0 are one value to SQL, so either may stand for their group. */
function isSame(a, b): boolean {
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, at) => isSame(item, b[at]));
  if (typeof a !== "number" || typeof b !== "number") return textOf(a, String) === textOf(b, String);
  if (!Number.isFinite(a) || !Number.isFinite(b)) return Object.is(a, b);
  return Math.abs(a - b) <= Math.max(FLOAT_DISTANCE, FLOAT_SHARE * Math.abs(b));
}
