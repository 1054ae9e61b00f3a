/** Types and constants. A constant arrives in the form in which it is stored, such as days or an unscaled integer. */
import { isInteger } from "../../../../core/sql/kinds.ts";
import { decimalText } from "../../../../core/sql/numbers.ts";
import { quoteText } from "../../../../core/sql/text.ts";
import { printType, type TypeTree } from "../../../../core/sql/types.ts";
import { type Constant, Unsupported } from "../expr.ts";
import type { JsonType, JsonValue, Whole } from "./json.ts";

export function typeOf(type: JsonType): string {
  return printType(treeOf(type));
}

function treeOf({ id, type_info: info = {} }: JsonType): TypeTree {
  const scalar = (name: string, modifiers = ""): TypeTree => ({
    kind: "scalar",
    name,
    text: name + modifiers,
  });
  const fields = (info.child_types ?? []).map(({ first = "", second }) => ({
    name: first,
    type: treeOf(second),
  }));
  if (info.collation) throw new Unsupported("a collation");
  if (info.alias === "JSON") return scalar("JSON");
  if (info.alias) throw new Unsupported(`a value of type ${info.alias}`);
  switch (id) {
    case "NULL":
      return scalar('"NULL"');
    case "DECIMAL":
      return scalar(id, `(${info.width},${info.scale ?? 0})`);
    case "ENUM":
      return scalar(id, `(${info.values?.map(quoteText).join(", ")})`);
    case "LIST":
    case "ARRAY":
      return { kind: "list", item: treeOf(info.child_type as JsonType), size: info.size };
    case "MAP": {
      const [key, value] = (info.child_type?.type_info?.child_types ?? []).map(({ second }) =>
        treeOf(second),
      );
      return { kind: "map", key, value };
    }
    case "STRUCT":
    case "TUPLE":
      return { kind: fields.some(({ name }) => name === "") ? "tuple" : "struct", fields };
    case "UNION":
      return { kind: "union", fields: fields.slice(1) };
    default:
      return scalar(id);
  }
}

export function constantOf(json: JsonValue): Constant {
  const { type, is_null, value } = json;
  const text = typeOf(type);
  const sql = text === '"NULL"' ? "NULL" : `CAST(${sqlOf(json)} AS ${text})`;
  const isPlain = !is_null && typeof value === "number";
  return {
    kind: "constant",
    sql,
    type: text,
    value: isPlain ? value / 10 ** (type.type_info?.scale ?? 0) : undefined,
  };
}

export function wholeOf(value: unknown): bigint {
  if (typeof value !== "object") return BigInt(value as Whole);
  const { upper, lower } = value as { upper: Whole; lower: Whole };
  return (BigInt(upper) << 64n) + BigInt(lower);
}

const MICROS_IN = {
  TIMESTAMP_S: 1_000_000n,
  TIMESTAMP_MS: 1000n,
  TIMESTAMP: 1n,
  "TIMESTAMP WITH TIME ZONE": 1n,
};
const OFFSET_SECONDS_MAX = 57_599n;

/** Something that a cast turns into the value. */
function sqlOf({ type, is_null, value }: JsonValue): string {
  if (is_null) return "NULL";
  const { id, type_info: info = {} } = type;
  const items = (value as { children?: JsonValue[] } | undefined)?.children ?? [];
  const typed = (item: JsonValue, own?: JsonType): string =>
    constantOf({ ...item, type: own as JsonType }).sql;
  if (isInteger(id)) return `'${wholeOf(value)}'`;
  switch (id) {
    case "BOOLEAN":
      return String(value);
    case "FLOAT":
    case "DOUBLE":
      return `'${Object.is(value, -0) ? "-0.0" : String(value)}'`;
    case "DECIMAL":
      return `'${decimalText(wholeOf(value), info.scale ?? 0)}'`;
    case "VARCHAR":
    case "BLOB":
      return quoteText(value as string);
    case "ENUM":
      return quoteText(info.values?.[value as number] as string);
    case "UUID":
      return `'${(wholeOf(value) + 2n ** 127n).toString(16).padStart(32, "0")}'`;
    case "DATE":
      return unlessInfinite(value, 31n, (days) => `DATE '1970-01-01' + '${days}'::INTEGER`);
    case "TIMESTAMP_NS":
      return unlessInfinite(value, 63n, (nanos) => `make_timestamp_ns('${nanos}'::BIGINT)`);
    case "TIMESTAMP_S":
    case "TIMESTAMP_MS":
    case "TIMESTAMP":
    case "TIMESTAMP WITH TIME ZONE":
      return unlessInfinite(value, 63n, (count) => `make_timestamp('${count * MICROS_IN[id]}'::BIGINT)`);
    case "TIME":
    case "TIME_NS":
      return `'${clockOf(wholeOf(value), id === "TIME" ? 6 : 9)}'`;
    case "TIME WITH TIME ZONE": {
      const east = OFFSET_SECONDS_MAX - (wholeOf(value) & 0xffffffn);
      return `'${clockOf(wholeOf(value) >> 24n, 6)}${east < 0 ? "-" : "+"}${clockOf(east < 0 ? -east : east, 0)}'`;
    }
    case "INTERVAL": {
      const { months = 0, days = 0, micros = 0 } = (value ?? {}) as Record<string, Whole | undefined>;
      return `to_months('${months}'::INTEGER) + to_days('${days}'::INTEGER) + to_microseconds('${micros}'::BIGINT)`;
    }
    case "LIST":
    case "ARRAY":
      return `[${items.map((item) => typed(item, info.child_type)).join(", ")}]`;
    case "MAP":
      return items.length === 0
        ? "map()"
        : `map_from_entries([${items.map((item) => typed(item, info.child_type)).join(", ")}])`;
    case "STRUCT":
    case "TUPLE":
      return `row(${items.map((item, at) => typed(item, info.child_types?.[at].second)).join(", ")})`;
    default:
      throw new Unsupported(`a constant of type ${id}`);
  }
}

function unlessInfinite(value: unknown, bits: bigint, finite: (count: bigint) => string): string {
  const [count, infinity] = [wholeOf(value), 2n ** bits - 1n];
  return count === infinity ? "'infinity'" : count === -infinity ? "'-infinity'" : finite(count);
}

function clockOf(ticks: bigint, digits: number): string {
  const [seconds, fraction] = decimalText(ticks, digits).split(".");
  const parts = [Number(seconds) / 3600, (Number(seconds) / 60) % 60, Number(seconds) % 60];
  return (
    parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":") +
    (fraction ? `.${fraction}` : "")
  );
}
