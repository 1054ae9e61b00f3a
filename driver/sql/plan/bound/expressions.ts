/** Reads expressions. Their arguments are already cast, so a call that is printed finds the same function again. */
import { quoteName } from "../../../../core/sql/text.ts";
import {
  between,
  call,
  cast,
  type Col,
  commas,
  type Expr,
  infix,
  type Piece,
  type SortKey,
  Unsupported,
} from "../expr.ts";
import { constantOf, typeOf } from "./constants.ts";
import type { JsonExpr, JsonOrder } from "./json.ts";

/** What references mean. */
export interface Scope {
  readonly columns: readonly Expr[];
  /** By the number of the operator that made them. DuckDB refers to columns so below a table function. */
  readonly tables: ReadonlyMap<number, readonly Col[]>;
  /** How many lambdas lie around the expression. */
  readonly depth?: number;
}

export const COMPARISONS: Readonly<Record<string, string | undefined>> = {
  COMPARE_EQUAL: "=",
  COMPARE_NOTEQUAL: "<>",
  COMPARE_LESSTHAN: "<",
  COMPARE_GREATERTHAN: ">",
  COMPARE_LESSTHANOREQUALTO: "<=",
  COMPARE_GREATERTHANOREQUALTO: ">=",
  COMPARE_DISTINCT_FROM: "IS DISTINCT FROM",
  COMPARE_NOT_DISTINCT_FROM: "IS NOT DISTINCT FROM",
};

export function readExpr(json: JsonExpr, scope: Scope): Expr {
  const read = (child: JsonExpr): Expr => readExpr(child, scope);
  switch (json.expression_class) {
    case "BOUND_REF":
      return found(scope.columns[json.index]);
    case "BOUND_COLUMN_REF":
      return found(scope.tables.get(json.binding.table_index)?.[json.binding.column_index]);
    case "BOUND_CONSTANT":
      return constantOf(json.value);
    case "BOUND_CONJUNCTION":
      return infix(json.type === "CONJUNCTION_AND" ? "AND" : "OR", ...(json.children ?? []).map(read));
    case "BOUND_CASE": {
      const checks = json.case_checks.flatMap((check) => [
        " WHEN ",
        read(check.when_expr),
        " THEN ",
        read(check.then_expr),
      ]);
      return typed("CASE", json, "CASE", ...checks, " ELSE ", read(json.else_expr), " END");
    }
    case "BOUND_OPERATOR":
      return operator(json, (json.children ?? []).map(read));
    case "BOUND_FUNCTION":
      return readFunction(json, scope);
    default:
      throw new Unsupported(`an expression of the kind ${json.expression_class}`);
  }
}

export function readOrders(orders: readonly JsonOrder[] = [], scope: Scope): SortKey[] {
  return orders.map(({ type, null_order, expression }) => ({
    expr: readExpr(expression, scope),
    descending: type.startsWith("DESC"),
    nullsFirst: null_order.includes("FIRST"),
  }));
}

export function nameOf({ qname }: Pick<JsonExpr, "qname">): string {
  return qname?.path.at(-1) ?? "";
}

/** A decimal would otherwise widen each time that it is bound. */
export function typed(op: string, { return_type }: JsonExpr, ...pieces: readonly Piece[]): Expr {
  const type = typeOf(return_type);
  const isSure = type === "BOOLEAN" || type === '"NULL"';
  return isSure ? call(op, type, "(", ...pieces, ")") : call(op, type, "CAST(", ...pieces, ` AS ${type})`);
}

export function found<T extends Expr>(expr: T | undefined): T {
  if (expr === undefined) throw new Unsupported("a column that the planner cannot trace");
  return expr;
}

function operator(json: JsonExpr, args: readonly Expr[]): Expr {
  const [first, ...rest] = args;
  const words = json.type.replace(/^(OPERATOR|COMPARE)_/, "").replaceAll("_", " ");
  if (words === "NOT") return typed(words, json, "NOT ", first);
  if (words === "IS NULL" || words === "IS NOT NULL") return typed(words, json, first, ` ${words}`);
  if (words === "IN" || words === "NOT IN")
    return typed(words, json, first, ` ${words} (`, ...commas(rest), ")");
  if (words === "COALESCE" || words === "TRY") return typed(words, json, `${words}(`, ...commas(args), ")");
  throw new Unsupported(`the operator ${words}`);
}

function readFunction(json: JsonExpr, scope: Scope): Expr {
  const { children = [], function_data: data = {} } = json;
  const name = nameOf(json);
  const lambdaAt = children.findIndex((child) => child.expression_class === "BOUND_LAMBDA");
  if (lambdaAt >= 0) return withLambda(json, lambdaAt, scope);
  const args = children.map((child) => readExpr(child, scope));
  const comparison = COMPARISONS[json.type];
  if (comparison) return infix(comparison, ...args);
  const type = typeOf(json.return_type);
  switch (name) {
    case "__cast":
      return data.try_cast
        ? call("try_cast", type, "TRY_CAST(", args[0], ` AS ${type})`)
        : cast(args[0], type);
    case "__between": {
      const [low, high] = [data.lower_inclusive ? ">=" : ">", data.upper_inclusive ? "<=" : "<"];
      if (args[0].kind === "column" || low + high !== ">=<=")
        return infix("AND", infix(low, args[0], args[1]), infix(high, args[0], args[2]));
      return typed("BETWEEN", json, args[0], " BETWEEN ", args[1], " AND ", args[2]);
    }
    case "array_slice":
    case "list_slice": {
      // A bound that was left out arrives as an empty list.
      const bounds = args
        .slice(1)
        .map((arg, at): Piece[] => (arg.type.endsWith("]") ? (at === 1 && args[3] ? ["-"] : []) : [arg]));
      return typed(name, json, "(", args[0], ")[", ...between(bounds, " : "), "]");
    }
    default: {
      const names = json.named_arguments ?? [];
      const items = args.map((arg, at): Piece[] => {
        const own = names[at - args.length + names.length];
        return own ? [`${quoteName(own)} := `, arg] : [arg];
      });
      return typed(name, json, `${quoteName(name)}(`, ...between(items, ", "), ")");
    }
  }
}

/** In a lambda, references count its parameters backwards, and then the values that it captures. */
function withLambda(json: JsonExpr, at: number, scope: Scope): Expr {
  const { children = [] } = json;
  const { depth = 0 } = scope;
  const name = nameOf(json);
  const { lambda_expr, parameter_count } = children[at];
  const [before, after] = [children.slice(0, at), children.slice(at + 1)].map((some) =>
    some.map((child) => readExpr(child, scope)),
  );
  const parameters = Array.from({ length: parameter_count }, (_, index) => `p${depth}_${index}`);
  const own = parameters.map((parameter) => call("parameter", "", parameter)).reverse();
  const initial = after.splice(0, json.function_data?.has_initial ? 1 : 0);
  const body = readExpr(lambda_expr, { ...scope, columns: [...own, ...after], depth: depth + 1 });
  const lambda = call("lambda", "", `lambda ${parameters.join(", ")}: `, body);
  return typed(name, json, `${quoteName(name)}(`, ...commas([...before, lambda, ...initial]), ")");
}
