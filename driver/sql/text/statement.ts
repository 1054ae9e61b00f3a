/** Turns the user's text into one tree, or says where in the text the fault lies. */
import type { Duck } from "../../../core/duck/engine.ts";
import type { FanwiseError } from "../../../core/errors.ts";
import { preview } from "../../../core/operators/operator.ts";
import { markOpenPivots } from "./pivot-text.ts";
import { tokensOf } from "./tokens.ts";
import { type Expr, parse, type Parsed, type QueryNode, sqlError } from "./tree.ts";

/** Characters shown on each side of a syntax error. */
const CONTEXT = 60;
const SELECT = "SELECT ";
/** What DuckDB says of text that is well formed, but is another kind of statement or an open `PIVOT`. */
const NO_TREE = /^Only SELECT|^PIVOT statements with pivot elements/;

export interface Statement<T> {
  readonly tree: T;
  /** The text that the tree's locations count in. */
  readonly source: string;
}

export async function parseQuery(duck: Duck, text: string): Promise<Statement<QueryNode>> {
  const { trees, source } = await parseSelects(duck, text, "");
  if (trees === undefined) throw await notAQuery(duck, text);
  if (trees.length === 1) return { tree: trees[0], source };
  throw sqlError(
    trees.length === 0
      ? "The query is empty."
      : `The text holds ${trees.length} statements. Give one query at a time, and join steps with WITH.`,
  );
}

export async function parseExpression(duck: Duck, text: string): Promise<Statement<Expr>> {
  if (text.trim() === "") throw sqlError("The expression is empty.");
  const { trees, source } = await parseSelects(duck, text, SELECT);
  const tree = trees?.length === 1 ? soleItem(trees[0]) : undefined;
  if (tree !== undefined) return { tree, source };
  throw sqlError(`${preview(text)} is more than one expression. For a whole query, use fw.sql.`);
}

/** The item of a `SELECT` that has one, and no other clause. */
function soleItem(node: QueryNode): Expr | undefined {
  const clauses = [node.where_clause, node.having, node.qualify, node.sample];
  const lists = [node.modifiers, node.cte_map.map, node.group_expressions, node.group_sets];
  const isBare =
    node.from_table?.type === "EMPTY" &&
    node.aggregate_handling === "STANDARD_HANDLING" &&
    !clauses.some(Boolean) &&
    !lists.some((list) => list?.length);
  return isBare && node.select_list?.length === 1 ? node.select_list[0] : undefined;
}

/** With no `trees` if a statement is not a query. */
async function parseSelects(
  duck: Duck,
  text: string,
  prefix: string,
): Promise<{ trees?: QueryNode[]; source: string }> {
  const unfit = /[\0\p{Surrogate}]/u.exec(text);
  if (unfit) throw syntaxError(text, unfit.index, `SQL text cannot hold ${JSON.stringify(unfit[0])}`);
  const isOtherKind = (parsed: Parsed): boolean => parsed.error && NO_TREE.test(parsed.error_message);
  let source = prefix + text;
  let parsed = await parse(duck, source);
  if (parsed.error && !isOtherKind(parsed)) {
    if (parsed.position === undefined) throw sqlError(`Syntax error: ${parsed.error_message}`);
    const before = Buffer.from(source).toString("utf8", 0, Number(parsed.position));
    throw syntaxError(text, Math.max(0, before.length - prefix.length), parsed.error_message);
  }
  if (parsed.error) {
    source = markOpenPivots(source, await tokensOf(duck, source));
    parsed = await parse(duck, source);
  }
  return { trees: parsed.error ? undefined : parsed.statements.map(({ node }) => node), source };
}

function syntaxError(text: string, at: number, message: string): FanwiseError {
  const lines = text.slice(0, at).split(/\r\n|[\r\n]/);
  const before = [...lines[lines.length - 1]];
  const [after] = text.slice(at, at + CONTEXT).split(/[\r\n]/);
  const shown = before.slice(-CONTEXT).join("");
  return sqlError(
    `Syntax error in line ${lines.length}, column ${before.length + 1}: ` +
      `${message.replace(/^syntax error at or near/, "unexpected").replace(/\.$/, "")}.\n` +
      `  ${shown}${after}\n  ${shown.replace(/[^\t]/gu, " ")}^`,
  );
}

async function notAQuery(duck: Duck, text: string): Promise<FanwiseError> {
  const tokens = await tokensOf(duck, text);
  const isSeveral = tokens.slice(0, -1).some(({ word }) => word === ";");
  const first = isSeveral ? "" : tokens[0]?.word;
  const remedy =
    first === "EXPLAIN"
      ? "For its plan, call explain() on the DataFrame, or pass --explain."
      : "To keep a result, use write, write.saveAsTable or createOrReplaceTempView on its DataFrame.";
  return sqlError(
    `Only a single SELECT query can run here${/^(?!WITH$)[A-Z]+$/.test(first) ? `, not ${first}` : ""}: ` +
      `SQL reads its inputs and changes nothing. ${remedy}`,
  );
}
