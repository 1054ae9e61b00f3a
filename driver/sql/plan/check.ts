/** Has DuckDB bind what the planner would print, so that a query which it cannot print runs as written, and does not fail. */
import type { Duck } from "../../../core/duck/engine.ts";
import { duckMessage } from "../../../core/duck/errors.ts";
import { parseType, printType } from "../../../core/sql/types.ts";
import { Unsupported } from "./expr.ts";
import { inputsOf, type Op } from "./op.ts";
import {
  printAggregate,
  printCombination,
  printFilter,
  printJoin,
  printOrder,
  printSelect,
  printValues,
  type Sql,
} from "./print.ts";
import { bodiesIn } from "./rules/bodies.ts";

/** `isGiven` is true of the operators that come from relations, and have had their own check. */
export async function checkPrinting(root: Op, duck: Duck, isGiven: (op: Op) => boolean): Promise<void> {
  const print = (op: Op): Sql<never> => {
    if (isGiven(op)) return printValues({ columns: op.columns, rows: [] });
    const inputs = inputsOf(op).map(print);
    const [input] = inputs;
    switch (op.kind) {
      case "values":
        return printValues(op);
      case "filter":
        return printFilter(op, input);
      case "project":
      case "window":
      case "unnest":
        return printSelect(op.columns, input, "", op.values);
      case "number":
        return [`SELECT *, 0::BIGINT AS ${op.id.id} FROM (`, ...input, ")"];
      case "aggregate":
        return printAggregate(op, input);
      case "sort":
        return printSelect(op.columns, input, printOrder(op));
      case "limit":
        return input;
      case "join":
        return printJoin(op, input, inputs[1]);
      case "combination":
        return printCombination(op, inputs);
      default:
        return printValues({ columns: op.columns, rows: [] });
    }
  };
  for (const op of [root, ...bodiesIn(root).map((body) => body.op)]) {
    const sql = printSelect(op.columns, print(op)).join("");
    const rows = await duck.all<[string, string]>(`DESCRIBE ${sql}`).catch((error: unknown) => {
      throw new Unsupported(
        `an expression that the planner cannot print (${duckMessage(error).split("\n")[0]})`,
      );
    });
    const odd = op.columns.find(({ type }, at) => !isSameType(type, rows[at][1]));
    if (odd) throw new Unsupported(`a value of type ${odd.type} that the planner cannot print`);
  }
}

/** A bare `NULL` takes whichever type comes to hand. */
export function isSameType(a: string, b: string): boolean {
  return a === b || `${a} ${b}`.includes('"NULL"') || printType(parseType(a)) === printType(parseType(b));
}
