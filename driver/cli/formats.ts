/** What `fanwise sql` prints. No format loses a digit. */
import { iterablesAsArrays } from "../../core/formats/json.ts";
import { TIMESTAMP_UNITS } from "../../core/sql/dates.ts";
import { mapScalars, parseType, printType, type Scalar, type TypeTree } from "../../core/sql/types.ts";
import { escapeFormula } from "../../core/tables/write/formulas.ts";
import type { Call } from "../api/call.ts";
import type { Frame } from "../sql/frame.ts";
import { collectCells, isNumeric, tableText } from "../sql/show.ts";
import { csvLine } from "./csv.ts";

/** Gives pieces of text to print one after another. */
type Format = (call: Call, frame: Frame, flags: { escapeFormulas?: boolean }) => Promise<string[]>;
type ToJson = (value: unknown) => string;

export const FORMATS = {
  table: async (call, frame) => [await tableText(call, frame)],

  async csv(call, frame, { escapeFormulas }) {
    const { columns, rows } = await collectCells<string | null>(call, frame, () => "VARCHAR");
    const names = columns.map(({ name }) => name);
    if (!escapeFormulas) return [names, ...rows].map(csvLine);
    const isNumber = columns.map(({ type }) => isNumeric(type));
    const safe = rows.map((row) =>
      row.map((text, at) => (text === null || isNumber[at] ? text : escapeFormula(text))),
    );
    return [names.map(escapeFormula), ...safe].map(csvLine);
  },

  /** One array, on one line. */
  async json(call, frame) {
    // A `Date` would drop microseconds.
    const cast = (scalar: Scalar): string => (TIMESTAMP_UNITS.has(scalar.name) ? "VARCHAR" : scalar.text);
    const { columns, rows } = await collectCells(call, frame, (type) =>
      printType(mapScalars(parseType(type), cast)),
    );
    const values = columns.map(({ type }) => toJsonFor(parseType(type)));
    const keys = columns.map(({ name }) => `${JSON.stringify(name)}:`);
    const objects = rows.map(
      (row, index) =>
        `${index > 0 ? "," : ""}{${row.map((value, at) => keys[at] + values[at](value)).join()}}`,
    );
    return ["[", ...objects, "]\n"];
  },
} satisfies Record<string, Format>;

function toJsonFor(type: TypeTree): ToJson {
  const toJson = presentToJson(type);
  return (value) => (value === null ? "null" : toJson(value));
}

/** As in a job's result, a map is an array of pairs, and bytes are an array of numbers. */
function presentToJson(type: TypeTree): ToJson {
  switch (type.kind) {
    case "scalar":
      return scalarToJson(type);
    case "list": {
      const item = toJsonFor(type.item);
      return (value) => `[${(value as unknown[]).map(item).join()}]`;
    }
    case "map": {
      const [key, item] = [toJsonFor(type.key), toJsonFor(type.value)];
      return (value) =>
        `[${[...(value as Map<unknown, unknown>)].map((pair) => `[${key(pair[0])},${item(pair[1])}]`).join()}]`;
    }
    case "tuple": {
      const items = type.fields.map((field) => toJsonFor(field.type));
      return (value) => `[${(value as unknown[]).map((item, at) => items[at](item)).join()}]`;
    }
    case "struct": {
      const fields = type.fields.map(({ name, type: inner }) => [name, toJsonFor(inner)] as const);
      return (value) =>
        `{${fields.map(([name, field]) => `${JSON.stringify(name)}:${field((value as Record<string, unknown>)[name])}`).join()}}`;
    }
    case "union":
      // A row does not say which member a value is of.
      return (value) =>
        JSON.stringify(value, (_, inner: unknown) =>
          typeof inner === "bigint" ? String(inner) : iterablesAsArrays(inner),
        );
  }
}

function scalarToJson({ name, text }: Scalar): ToJson {
  if (name === "BLOB") return (value) => `[${(value as Uint8Array).join()}]`;
  if (name === "JSON" || name === "VARIANT") return (value) => embedded(value as string);
  if (TIMESTAMP_UNITS.has(name)) return (value) => JSON.stringify(isoText(value as string));
  if (!isNumeric(text)) return (value) => JSON.stringify(value);
  // Most readers of JSON would change the last digits of a larger integer without a word.
  return (value) => {
    const isNumber =
      typeof value === "number" ? Number.isFinite(value) : Number.isSafeInteger(Math.trunc(Number(value)));
    return isNumber ? String(value) : `"${String(value)}"`;
  };
}

/** DuckDB takes some text for JSON that others do not, such as `NaN`. That is printed as a string. */
function embedded(json: string): string {
  try {
    JSON.parse(json);
    return json.replace(/[\r\n]+/g, " ");
  } catch {
    return JSON.stringify(json);
  }
}

/** As a `Date` prints, with more digits where there are any. Infinities and years BC stay in DuckDB's words. */
function isoText(text: string): string {
  const [, date, time, fraction = ""] = /^(\d{4}-\d\d-\d\d) ([\d:]+)(?:\.(\d+))?(?:\+00)?$/.exec(text) ?? [];
  return date === undefined ? text : `${date}T${time}.${fraction.padEnd(3, "0")}Z`;
}
