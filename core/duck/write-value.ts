/** Turns records into DuckDB's values, or says which value does not fit where. */
import type { DuckDBValue } from "@duckdb/node-api";
import { FanwiseError } from "../errors.ts";
import { preview } from "../operators/operator.ts";
import { itemsOf, kindOf } from "../sql/record-kinds.ts";
import { type Field, printType, type Scalar, type TypeTree } from "../sql/types.ts";
import type { DuckApi } from "./engine.ts";
import { type Fit, scalarFit, textFit } from "./write-scalar.ts";

type Convert = (value: unknown) => DuckDBValue;

/** Values of one place that only DuckDB can judge. */
export interface Unchecked {
  readonly path: string;
  readonly type: Scalar;
  readonly texts: Set<string>;
}

export class Converter {
  readonly unchecked: Unchecked[] = [];
  private readonly api: DuckApi;

  constructor(api: DuckApi) {
    this.api = api;
  }

  /** An object fills the columns by name, an array by position, and any other record is the value of the only one. */
  row(columns: readonly Field[]): (record: unknown) => DuckDBValue[] {
    const fields = this.fields(columns, "");
    const isOneList = columns.length === 1 && columns[0].type.kind === "list";
    return (record) => {
      const kind = record == null ? undefined : kindOf(record);
      // A typed array or a set more likely fills a lone column of lists than a row.
      const isRow =
        kind === undefined || kind === "object" || (kind === "list" && (Array.isArray(record) || !isOneList));
      const values = isRow ? fields(record ?? []) : columns.length === 1 ? fields([record]) : undefined;
      if (values !== undefined) return values;
      throw new FanwiseError(
        "BAD_RECORD",
        `The record ${preview(record)} does not fit the columns ${columns.map(({ name }) => name).join(", ")}. ` +
          "Map it to an object with those keys, or to an array of no more values than that.",
      );
    };
  }

  private value(type: TypeTree, path: string): Convert {
    const fit = this.fit(type, path);
    return (value) => {
      const fitted = value === null || value === undefined ? null : fit(value);
      if (fitted === undefined) throw misfit(path, type, value);
      return fitted;
    };
  }

  private fit(type: TypeTree, path: string): Fit {
    const { api } = this;
    switch (type.kind) {
      case "scalar":
        return scalarFit(type, api) ?? this.text(type, path);
      case "list": {
        const item = this.value(type.item, `${path}[]`);
        return (value) => {
          const items = kindOf(value) === "list" ? Array.from(itemsOf(value), item) : undefined;
          if (items === undefined || (type.size ?? items.length) !== items.length) return undefined;
          return type.size === undefined ? new api.DuckDBListValue(items) : new api.DuckDBArrayValue(items);
        };
      }
      case "map":
        return this.map(this.value(type.key, `${path}'s key`), this.value(type.value, `${path}[]`));
      case "struct":
      case "tuple": {
        const fields = this.fields(type.fields, `${path}.`);
        return (value) => {
          const values = fields(value);
          if (values === undefined) return undefined;
          if (type.kind === "tuple") return new api.DuckDBTupleValue(values);
          return new api.DuckDBStructValue(
            Object.fromEntries(type.fields.map(({ name }, at) => [name, values[at]])),
          );
        };
      }
      case "union":
        throw new FanwiseError(
          "BAD_ARGUMENT",
          `Records cannot fill the UNION in the column ${path}. Use a STRUCT, or JSON.`,
        );
    }
  }

  private text(type: Scalar, path: string): Fit {
    const [fit, texts] = [textFit(type), new Set<string>()];
    this.unchecked.push({ path, type, texts });
    return (value) => {
      const text = fit(value);
      if (text !== undefined) texts.add(text);
      return text;
    };
  }

  private map(key: Convert, item: Convert): Fit {
    return (given) => {
      const kind = kindOf(given);
      if (kind !== "map" && kind !== "object") return undefined;
      const pairs = kind === "map" ? [...(given as Map<unknown, unknown>)] : Object.entries(given as object);
      const entries = pairs.map((pair) => ({ key: key(pair[0]), value: item(pair[1]) }));
      // Keys that differ in JavaScript, such as 1 and 1n, may be one key here.
      const keys = new Set(entries.flatMap((entry) => (entry.key === null ? [] : [String(entry.key)])));
      return keys.size === entries.length ? new this.api.DuckDBMapValue(entries) : undefined;
    };
  }

  /** Keys that are no field are left out, as a reader's schema leaves out columns. */
  private fields(fields: readonly Field[], prefix: string): (source: unknown) => DuckDBValue[] | undefined {
    const converters = fields.map(({ name, type }, at) => this.value(type, prefix + (name || at + 1)));
    const names = fields.map(({ name }) => name);
    // A field called `constructor` is not to be found in every object.
    const isInherited = names.map((name) => name in Object.prototype);
    return (source) => {
      const kind = kindOf(source);
      if (kind !== "object") {
        const items = kind === "list" ? itemsOf(source) : undefined;
        return items && items.length <= fields.length
          ? converters.map((convert, at) => convert(items[at]))
          : undefined;
      }
      const object = source as Record<string, unknown>;
      let missing = 0;
      const values = converters.map((convert, at) => {
        const name = names[at];
        const value = isInherited[at] && !Object.hasOwn(object, name) ? undefined : object[name];
        if (value === undefined) missing++;
        return convert(value);
      });
      return missing === 0 || isMeant(Object.keys(object), missing) ? values : undefined;
    };

    /** Not if an object has none of the fields but has other keys, or has a field in another case. */
    function isMeant(keys: readonly string[], missing: number): boolean {
      if (keys.length <= names.length - missing) return true;
      const others = keys.filter((key) => !names.includes(key));
      if (others.length === keys.length) return false;
      const absent = names.filter((name) => !keys.includes(name)).map((name) => name.toLowerCase());
      return !others.some((key) => absent.includes(key.toLowerCase()));
    }
  }
}

export function misfit(path: string, type: TypeTree, value: unknown): FanwiseError {
  const isBroken = typeof value === "string" && !value.isWellFormed();
  return new FanwiseError(
    "BAD_RECORD",
    `The column ${path} is ${printType(type)}, which cannot hold ${preview(value)} as it is. ` +
      (isBroken
        ? "That text has half of a surrogate pair: mend it with toWellFormed()."
        : "Convert the value in a map before toDF, or give the column another type."),
  );
}
