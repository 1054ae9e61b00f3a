/** Functions that need `over`, with a window that has an order. */
import { Column, type ColumnOrName, type Operand } from "../column.ts";
import { type Expression, misuse, printAll, type Scope, whole } from "../expression.ts";
import { node } from "../nodes.ts";
import { column, nameOf, value } from "./define.ts";

function windowed(name: string, operands: readonly Expression[] = [], ignoreNulls = false): Column {
  const print = async (scope: Scope, over?: string): Promise<string> => {
    if (over === undefined)
      throw misuse(`${name} needs a window, as in ${name}(…).over(Window.orderBy("ts")).`);
    const sql = await printAll(operands, scope);
    return `(${name}(${sql.join(", ")}${ignoreNulls ? " IGNORE NULLS" : ""}) ${over})`;
  };
  const texts = operands.flatMap((operand) => operand.texts);
  return new Column({ name: nameOf(name, operands), texts, window: "ordered", print });
}

export const row_number = (): Column => windowed("row_number");
export const rank = (): Column => windowed("rank");
export const dense_rank = (): Column => windowed("dense_rank");
export const percent_rank = (): Column => windowed("percent_rank");
export const cume_dist = (): Column => windowed("cume_dist");
export const ntile = (groups: number): Column =>
  windowed("ntile", [value(whole(groups, "ntile", "the groups", 1), "ntile")]);

const neighbour =
  (name: string) =>
  (given: ColumnOrName, offset = 1, otherwise: Operand = null, ignoreNulls = false): Column => {
    const operands = [
      column(given, name),
      value(whole(offset, name, "the offset"), name),
      value(otherwise, name),
    ];
    return windowed(name, operands, ignoreNulls);
  };

/** The value `offset` rows before, or `otherwise` if there is no such row. */
export const lag = neighbour("lag");
export const lead = neighbour("lead");

/** `position` counts from 1, in the window's frame. */
export function nth_value(given: ColumnOrName, position: number, ignoreNulls = false): Column {
  const place = value(whole(position, "nth_value", "the position", 1), "nth_value");
  return windowed("nth_value", [column(given, "nth_value"), place], ignoreNulls);
}

/** 0, 1, 2 and so on, in the order of an earlier `orderBy`. */
export function monotonically_increasing_id(): Column {
  const print = (_: unknown, scope: Scope): string =>
    `(row_number() OVER (${scope.order() ? `ORDER BY ${scope.order()}` : ""}) - 1)`;
  return new Column(node("monotonically_increasing_id()", [], print));
}
