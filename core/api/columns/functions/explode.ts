/** Functions that give a row for each item of an array or entry of a map. */
import { isList, isMap } from "../../../sql/kinds.ts";
import { Column, type ColumnOrName } from "../column.ts";
import { misuse, onlyOutput, type Output, type Scope } from "../expression.ts";
import { column } from "./define.ts";

const generator =
  (name: string) =>
  (given: ColumnOrName): Column => {
    const operand = column(given, name);
    // Several calls of `unnest` in one `SELECT` run side by side.
    const outputs = async (scope: Scope): Promise<Output[]> => {
      const sql = await operand.print(scope);
      const type = await scope.typeOf(sql);
      if (!isList(type) && !isMap(type))
        throw misuse(
          `${name} needs an array or a map, but ${operand.name} is ${type}. To cut text, use split.`,
        );
      const values = isMap(type)
        ? [
            ["key", `map_keys(${sql})`],
            ["value", `map_values(${sql})`],
          ]
        : [["col", sql]];
      const lists = name.startsWith("pos") ? [["pos", `range(len(${values[0][1]}))`], ...values] : values;
      return lists.map(([field, list]) => ({
        name: field,
        sql: `unnest(${name.endsWith("outer") ? `if(len(${list}) > 0, ${list}, [NULL])` : list})`,
      }));
    };
    const print = async (scope: Scope): Promise<string> => onlyOutput(await outputs(scope), name).sql;
    return new Column({ name: `${name}(${operand.name})`, texts: operand.texts, outputs, print });
  };

/** Gives the column `col`, or for a map `key` and `value`. A row with no items is dropped. */
export const explode = generator("explode");
/** A row with no items is kept, with nulls. */
export const explode_outer = generator("explode_outer");
/** Also gives `pos`, which counts from 0. */
export const posexplode = generator("posexplode");
export const posexplode_outer = generator("posexplode_outer");
