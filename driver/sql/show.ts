/** A query's rows as a grid of text, for `show` and the command line. */
import { nameAt, quoteName, subquery } from "../../core/sql/text.ts";
import { INTEGER_TYPES } from "../../core/sql/numbers.ts";
import { type Column, parseType } from "../../core/sql/types.ts";
import type { Call } from "../api/call.ts";
import { escaped, grid, widthFor, type WidthOf } from "../terminal.ts";
import type { Frame } from "./frame.ts";
import { collectRows } from "./run.ts";

export interface ShowOptions {
  /** The most characters in a cell. `true` is 20, as in Spark, and `false` or 0 is no limit. */
  readonly truncate?: boolean | number;
  /** One line for each value, in place of a grid. */
  readonly vertical?: boolean;
  /** Rows to print. If there are more, a last line says so. */
  readonly limit?: number;
}

export interface Cells<T> {
  /** With the types that the query gave them. */
  readonly columns: readonly Column[];
  readonly rows: readonly (readonly T[])[];
}

const TRUNCATE_DEFAULT = 20;

/** The exact rows of a query, with each column cast to the type that `cast` names for it. */
export async function collectCells<T>(
  call: Call,
  frame: Frame,
  cast: (type: string) => string,
  limit?: number,
): Promise<Cells<T>> {
  let own: readonly Column[] = [];
  const casting: Frame = {
    label: frame.label,
    async sql(binder) {
      own = await binder.columnsOf(frame);
      const items = own.map(
        ({ name, type }, at) => `CAST(t.${nameAt(at)} AS ${cast(type)}) AS ${quoteName(name)}`,
      );
      const input = subquery(
        await binder.sqlOf(frame),
        own.map((_, at) => nameAt(at)),
      );
      return `SELECT ${items.join(", ")} FROM ${input}${limit === undefined ? "" : ` LIMIT ${limit}`}`;
    },
  };
  const { columns, rows } = await collectRows(call, casting, true);
  return {
    columns: columns.map(({ name }, at) => ({ name, type: own[at].type })),
    rows: rows.map((row) => columns.map(({ name }) => row[name] as T)),
  };
}

/** Each value is in DuckDB's own words, so it has all its digits. The text ends with a newline. */
export async function tableText(
  call: Call,
  frame: Frame,
  { truncate = false, vertical = false, limit = Infinity }: ShowOptions = {},
): Promise<string> {
  const fetched = limit < Number.MAX_SAFE_INTEGER ? limit + 1 : undefined;
  const { columns, rows } = await collectCells<string | null>(call, frame, () => "VARCHAR", fetched);
  const most = truncate === true ? TRUNCATE_DEFAULT : truncate || Infinity;
  const isNumber = columns.map(({ type }) => isNumeric(type));
  const names = columns.map(({ name }) => escaped(name));
  // A number that was cut would read as another number.
  const body = rows
    .slice(0, limit)
    .map((row) =>
      row.map((text, at) => (text === null ? "NULL" : cut(escaped(text), isNumber[at] ? Infinity : most))),
    );
  const widthOf = widthFor([names, ...body]);
  const lines = vertical ? records(names, body, widthOf) : grid(names, body, isNumber, widthOf);
  if (rows.length > limit) lines.push(`only showing top ${limit} ${limit === 1 ? "row" : "rows"}`);
  return `${lines.join("\n")}\n`;
}

export function isNumeric(type: string): boolean {
  const tree = parseType(type);
  return (
    tree.kind === "scalar" &&
    (INTEGER_TYPES.has(tree.name) || ["BIGNUM", "DECIMAL", "DOUBLE", "FLOAT"].includes(tree.name))
  );
}

function records(names: string[], body: string[][], widthOf: WidthOf): string[] {
  if (body.length === 0) return ["(0 rows)"];
  const width = Math.max(...names.map((name) => widthOf(name)));
  const heads = names.map((name) => ` ${name}${" ".repeat(width - widthOf(name))} | `);
  return body.flatMap((row, index) => [`-RECORD ${index}-`, ...row.map((text, at) => heads[at] + text)]);
}

function cut(text: string, most: number): string {
  if (text.length <= most) return text;
  // A character takes at most two units, so this start is enough to tell.
  const characters = [...text.slice(0, 2 * most + 2)];
  if (characters.length <= most) return text;
  return most < 4 ? characters.slice(0, most).join("") : `${characters.slice(0, most - 3).join("")}...`;
}
