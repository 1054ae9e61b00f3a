/** The user's SQL text, values and type names, made safe to put in a query. */
import { FanwiseError } from "../../../core/errors.ts";
import { preview } from "../../../core/operators/operator.ts";
import type { Label } from "../../../core/stage.ts";
import type { Session } from "../../session.ts";
import type { Binder, Frame } from "../frame.ts";
import { Draft } from "./draft.ts";
import { Inputs } from "./inputs.ts";
import { Parameters, type SqlParameters } from "./parameters.ts";
import { Resolver } from "./resolve.ts";
import { parseExpression, parseQuery } from "./statement.ts";
import { hasStar, printExpr, sqlError } from "./tree.ts";
import { checkedName } from "./views.ts";

export { sqlLiteral } from "./literal.ts";
export type { SqlParameters } from "./parameters.ts";
export { checkedSchema, checkedType, type Schema } from "./type-names.ts";
export { dropView, setView } from "./views.ts";

export interface Expression {
  /** Safe as an operand or an argument, and without its alias. */
  readonly sql: string;
  readonly alias?: string;
  /** What DuckDB would call its column. None for `*` and `COLUMNS(…)`, which take no alias. */
  readonly name?: string;
}

/** It sees the views and the parameters' values as they are now. The text is checked when an action needs it. */
export function sqlFrame(
  session: Session,
  text: string,
  given: SqlParameters | undefined,
  label: Label,
): Frame {
  checkText(text, label);
  const [inputs, parameters] = [new Inputs(session, label), new Parameters(given)];
  return {
    label,
    async sql(binder) {
      const { tree, source } = await parseQuery(binder.duck, text);
      const draft = new Draft(binder, label);
      await new Resolver(draft, inputs, parameters, { tree, source }).run();
      parameters.checkAllUsed();
      const sql = await draft.print(tree);
      return tree.from_table?.type === "SHOW_REF" ? `SELECT * FROM (${sql})` : sql;
    },
  };
}

/** The view of that name as it is now, or else the saved table. */
export function namedFrame(session: Session, name: string, label: Label): Frame {
  checkedName(name);
  const inputs = new Inputs(session, label);
  return {
    label,
    async sql(binder) {
      const frame = await inputs.table(name);
      if (frame === undefined) throw await inputs.unknown(name);
      return binder.sqlOf(frame);
    },
  };
}

/** Subqueries see the views as they are now. The text is checked when the result is called. */
export function checkedExpression(
  session: Session,
  text: string,
  label: Label,
  allowsAlias = false,
): (binder: Binder) => Promise<Expression> {
  checkText(text, label);
  const inputs = new Inputs(session, label);
  return async (binder) => {
    const { tree, source } = await parseExpression(binder.duck, text);
    const alias = tree.alias || undefined;
    if (alias !== undefined && !allowsAlias)
      throw sqlError(
        `${preview(text)} ends in the name ${alias}, which ${label.name} has no use for. Is an operator missing?`,
      );
    const name = hasStar(tree)
      ? undefined
      : (tree.column_names?.at(-1) ?? (await printExpr(binder.duck, tree)));
    const draft = new Draft(binder, label);
    await new Resolver(draft, inputs, new Parameters(), { tree, source }).run();
    const sql = await draft.printExpr(tree);
    return { sql: tree.class === "STAR" || tree.class === "COLUMN_REF" ? sql : `(${sql})`, alias, name };
  };
}

function checkText(text: string, { name }: Label): void {
  if (typeof text !== "string")
    throw new FanwiseError("BAD_ARGUMENT", `${name} needs SQL text, but got ${preview(text)}.`);
}
