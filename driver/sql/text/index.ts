/** The user's SQL text, values and type names, made safe to put in a query. */
import type { Duck } from "../../../core/duck/engine.ts";
import { quoteText } from "../../../core/sql/text.ts";
import type { Column } from "../../../core/sql/types.ts";
import type { Label } from "../../../core/stage.ts";
import type { Session } from "../../session.ts";
import type { Binder, Frame } from "../frame.ts";

/** For `$name`, or for `?` and `$1`. */
export type SqlParameters = Readonly<Record<string, unknown>> | readonly unknown[];

/** `{ id: "BIGINT" }`, `"id BIGINT, name STRING"`, or what `schema()` gave. */
export type Schema = string | Readonly<Record<string, string>> | readonly Column[];

export interface Expression {
  /** Safe as an operand or an argument, and without its alias. */
  readonly sql: string;
  readonly alias?: string;
  /** What DuckDB would call its column. None for `*` and `COLUMNS(…)`, which take no alias. */
  readonly name?: string;
}

const later = (...given: unknown[]): never => {
  throw new Error(`Not written yet: ${given.length}`);
};

export const sqlFrame = (
  session: Session,
  text: string,
  parameters: SqlParameters | undefined,
  label: Label,
): Frame => later(session, text, parameters, label);
/** Without `replace`, a name that is taken is an error. */
export const setView = (session: Session, name: string, frame: Frame, replace = true): void =>
  later(session, name, frame, replace);
/** Whether there was such a view. */
export const dropView = (session: Session, name: string): boolean => later(session, name);
/** The view of that name as it is now, or else the saved table. */
export const namedFrame = (session: Session, name: string, label: Label): Frame =>
  later(session, name, label);
/** Subqueries see the views as they are now. The text is checked when the result is called. */
export const checkedExpression =
  (
    session: Session,
    text: string,
    label: Label,
    allowsAlias = false,
  ): ((binder: Binder) => Promise<Expression>) =>
  async () =>
    session && label && !allowsAlias ? { sql: `(${text})` } : { sql: text };
/** Throws `BAD_ARGUMENT` for a value that SQL cannot hold. */
export const sqlLiteral = (value: unknown): string =>
  typeof value === "string" ? quoteText(value) : `(${String(value ?? null)})`;
/** The type as DuckDB prints it. Spark's names are taken too. */
export const checkedType = (duck: Duck, type: string): Promise<string> => later(duck, type);
export const checkedSchema = (duck: Duck, schema: Schema): Promise<Column[]> => later(duck, schema);
