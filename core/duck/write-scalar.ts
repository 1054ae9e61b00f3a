/** Which JavaScript values each of DuckDB's simple types takes. None is ever rounded. */
import type { DuckDBValue } from "@duckdb/node-api";
import { toJson } from "../formats/json.ts";
import { DAY_NANOS, INFINITE_DAYS, INFINITE_TICKS, parseTimestamp, TIMESTAMP_UNITS } from "../sql/dates.ts";
import { decimalDigits, INTEGER_TYPES, type IntegerType, isNumeral, parseScaled } from "../sql/numbers.ts";
import { kindOf } from "../sql/record-kinds.ts";
import type { Scalar } from "../sql/types.ts";
import type { DuckApi } from "./engine.ts";

/** Is never given null. Gives `undefined` for a value that does not fit. */
export type Fit = (value: unknown) => DuckDBValue | undefined;

/** Digits that tell any two values of a `FLOAT` apart. */
const FLOAT_DIGITS = [1, 2, 3, 4, 5, 6, 7, 8, 9];

/** None for a type that is given as text, and cast by DuckDB. */
export function scalarFit(type: Scalar, api: DuckApi): Fit | undefined {
  const integer = INTEGER_TYPES.get(type.name);
  if (integer) return integers(integer);
  if (TIMESTAMP_UNITS.has(type.name)) return timestamps(type.name, api);
  switch (type.name) {
    case "BOOLEAN":
      return (value) => (typeof value === "boolean" ? value : undefined);
    case "DOUBLE":
      return double;
    case "FLOAT":
      return float;
    case "BIGNUM":
      return (value) => scaled(value, 0);
    case "DECIMAL": {
      const [digits, scale] = decimalDigits(type.text);
      const bound = 10n ** BigInt(digits);
      return (value) => {
        const unscaled = scaled(value, scale);
        const fits = unscaled !== undefined && unscaled < bound && unscaled > -bound;
        return fits ? new api.DuckDBDecimalValue(unscaled, digits, scale) : undefined;
      };
    }
    case "DATE":
      return (value) => {
        const days = ticksOf(value, DAY_NANOS, BigInt(INFINITE_DAYS));
        return days === undefined ? undefined : new api.DuckDBDateValue(Number(days));
      };
    case "VARCHAR":
      return text;
    case "BLOB":
      return (value) =>
        kindOf(value) === "bytes" ? new api.DuckDBBlobValue(new Uint8Array(value as Uint8Array)) : undefined;
    default:
      return undefined;
  }
}

/** The text to cast to a type that has no `scalarFit`. */
export function textFit({ name }: Scalar): (value: unknown) => string | undefined {
  if (name === "JSON" || name === "VARIANT")
    return (value) => (typeof value === "string" ? text(value) : toJson(value));
  // Only a struct with no fields counts as a simple type.
  if (name === "STRUCT") return (value) => (kindOf(value) === "object" ? "{}" : undefined);
  const countsMicros = ["TIME", "TIME WITH TIME ZONE", "INTERVAL"].includes(name);
  return (value) =>
    typeof value !== "string" || (countsMicros && /\.\d{6,}[1-9]/.test(value)) ? undefined : text(value);
}

/** Half of a surrogate pair has no UTF-8. */
function text(value: unknown): string | undefined {
  if (typeof value === "string") return value.isWellFormed() ? value : undefined;
  return ["number", "bigint", "boolean"].includes(typeof value) ? String(value) : undefined;
}

function integers({ bytes, least, most }: IntegerType): Fit {
  const [low, high] = [Number(least), Number(most)];
  return (value) => {
    if (Number.isSafeInteger(value)) {
      const number = value as number;
      return number < low || number > high ? undefined : bytes > 4 ? BigInt(number) : number;
    }
    const whole = Number.isInteger(value) ? BigInt(value as number) : scaled(value, 0);
    return whole === undefined || whole < least || whole > most
      ? undefined
      : bytes > 4
        ? whole
        : Number(whole);
  };
}

/** A `number` counts as the digits that it prints as. */
function scaled(value: unknown, scale: number): bigint | undefined {
  if (typeof value === "bigint") return value * 10n ** BigInt(scale);
  return typeof value === "number" || typeof value === "string"
    ? parseScaled(String(value), scale)
    : undefined;
}

function double(value: unknown): number | undefined {
  if (typeof value === "number") return value;
  if (typeof value !== "bigint" && !(typeof value === "string" && isNumeral(value))) return undefined;
  const number = Number(value);
  const isInteger = typeof value === "bigint" || /^[+-]?\d+$/.test(value);
  return Number.isFinite(number) && (!isInteger || BigInt(number) === BigInt(value)) ? number : undefined;
}

/** 0.1 fits, as the nearest `FLOAT` prints as 0.1. 16777217 does not. */
function float(value: unknown): number | undefined {
  const number = double(value);
  if (number === undefined) return undefined;
  const near = Math.fround(number);
  if (Object.is(near, number)) return number;
  const digits = FLOAT_DIGITS.find((count) => Math.fround(Number(near.toPrecision(count))) === near);
  return Number(near.toPrecision(digits)) === number ? number : undefined;
}

function timestamps(name: string, api: DuckApi): Fit {
  const unit = TIMESTAMP_UNITS.get(name) as bigint;
  const Value =
    {
      TIMESTAMP_S: api.DuckDBTimestampSecondsValue,
      TIMESTAMP_MS: api.DuckDBTimestampMillisecondsValue,
      TIMESTAMP_NS: api.DuckDBTimestampNanosecondsValue,
      TIMESTAMPTZ_NS: api.DuckDBTimestampTZNanosecondsValue,
      "TIMESTAMP WITH TIME ZONE": api.DuckDBTimestampTZValue,
    }[name] ?? api.DuckDBTimestampValue;
  return (value) => {
    const ticks = ticksOf(value, unit, INFINITE_TICKS);
    return ticks === undefined ? undefined : new Value(ticks);
  };
}

function ticksOf(value: unknown, unit: bigint, infinite: bigint): bigint | undefined {
  if (value === "infinity" || value === "-infinity") return value === "infinity" ? infinite : -infinite;
  const ms = kindOf(value) === "date" ? (value as Date).getTime() : NaN;
  const nanos =
    typeof value === "string"
      ? parseTimestamp(value)
      : Number.isNaN(ms)
        ? undefined
        : BigInt(ms) * 1_000_000n;
  if (nanos === undefined || nanos % unit !== 0n) return undefined;
  const ticks = nanos / unit;
  return ticks < infinite && ticks > -infinite ? ticks : undefined;
}
