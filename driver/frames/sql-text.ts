/** Puts keys in place of the names in the user's SQL. */
import type { Output } from "../../core/api/columns/expression.ts";
import { foldName } from "../../core/sql/text.ts";
import type { Expression } from "../sql/text/index.ts";
import {
  childrenOf,
  type Expr,
  holds,
  isExpr,
  isQuery,
  isTableRef,
  parse,
  printExpr,
} from "../sql/text/tree.ts";
import { invariant } from "../../core/errors.ts";
import { findParts, missing } from "./names.ts";
import type { FrameScope } from "./scope.ts";
import { ROWS } from "./shape.ts";

/** These are parsed as columns. */
const VALUE_WORDS = /^(current_(date|time|timestamp)|localtime|localtimestamp)$/i;
/** The result of these holds the names of their arguments. */
const TAKES_NAMES = /^(struct_(pack|insert|update)|union_value|alias)$/i;
const STAR_OPTIONS = ["exclude_list", "replace_list", "qualified_exclude_list", "rename_list"] as const;

type Tree = Expr & { schema?: string; relation_name?: string; columns?: boolean; expr?: Expr | null } & {
  [Name in (typeof STAR_OPTIONS)[number]]?: unknown[];
};

export async function printText(scope: FrameScope, { sql, alias, name }: Expression): Promise<Output[]> {
  const { duck } = scope.step.binder;
  const parsed = await parse(duck, `SELECT ${sql}`);
  invariant(!parsed.error, "SQL that was checked parses again");
  const [tree] = parsed.statements[0].node.select_list as Tree[];
  if (
    tree.class === "STAR" &&
    !tree.columns &&
    !tree.expr &&
    STAR_OPTIONS.every((option) => !tree[option]?.length)
  )
    return scope.columns({ name: tree.relation_name ? `${tree.relation_name}.*` : "*" });
  const found =
    tree.column_names && findParts(scope.shape, tree.column_names, scope.options.looksBack ?? false);
  if (found) return [{ sql: (await scope.output(found)).sql, name: alias ?? name }];

  if (holds(tree, (node) => isExpr(node) && node.class === "STAR", isQuery)) scope.needs = "star";
  if (scope.needs === "star" || holds(tree, hasOwnNames)) {
    scope.needs ??= "names";
    for (const field of scope.shape.fields) scope.use(field);
    replaceQualified(scope, tree);
  } else replaceAll(scope, tree);
  const printed = await printExpr(duck, tree);
  return [{ sql: tree.class === "STAR" ? printed : `(${printed})`, name: alias ?? name }];
}

/** Only DuckDB's binder can tell what a name means in a subquery, a lambda, or a call such as `name.upper()`. */
function hasOwnNames(node: object): boolean {
  if (!isExpr(node)) return false;
  const { schema = "", function_name: name = "" } = node as Tree;
  return (
    ["SUBQUERY", "LAMBDA"].includes(node.class) || !["", "main"].includes(schema) || TAKES_NAMES.test(name)
  );
}

function references(node: object): Expr[] {
  return isExpr(node) && node.column_names ? [node] : childrenOf(node).flatMap(references);
}

function replaceAll(scope: FrameScope, tree: Expr): void {
  for (const reference of references(tree)) {
    const parts = reference.column_names as string[];
    const found = findParts(scope.shape, parts, scope.options.looksBack ?? false);
    if (found === undefined) {
      if (parts.length === 1 && VALUE_WORDS.test(parts[0])) continue;
      throw missing(
        scope.shape,
        parts.join("."),
        "In SQL, text goes in single quotes, and an odd name in double quotes.",
      );
    }
    scope.use(found.field);
    reference.column_names = [found.field.key, ...found.path];
  }
}

/** DuckDB knows nothing of a DataFrame's alias. A table of the same name in a subquery hides it. */
function replaceQualified(scope: FrameScope, tree: Expr): void {
  for (const reference of references(tree)) {
    const parts = reference.column_names as string[];
    const isTable = (node: object): boolean =>
      isTableRef(node) &&
      foldName(node.alias || (node.qualified_name?.path?.at(-1) ?? "")) === foldName(parts[0]);
    const isInside = (node: object): boolean =>
      isQuery(node) && holds(node, (each) => each === reference) && holds(node, isTable);
    const found = parts.length > 1 && !holds(tree, isInside) && findParts(scope.shape, parts, false);
    if (!found || found.path.length !== parts.length - 2) continue;
    scope.use(found.field);
    reference.column_names = [...(scope.options.isJoin ? [] : [ROWS]), found.field.key, ...found.path];
  }
}
