/** Walks the user's tree, refuses what it may not do, and puts our own SQL in the place of tables and parameters. */
import { foldName, quoteText } from "../../../core/sql/text.ts";
import type { Frame } from "../frame.ts";
import { checkFunction, checkNotReserved, checkTableFunction } from "./allowed.ts";
import { description, listing } from "./describe.ts";
import type { Draft } from "./draft.ts";
import type { Inputs } from "./inputs.ts";
import type { Parameters } from "./parameters.ts";
import { closePivot, isOpen } from "./pivot.ts";
import { READ_FUNCTIONS, readCall } from "./read-call.ts";
import type { Statement } from "./statement.ts";
import {
  become,
  childrenOf,
  columnRef,
  type Cte,
  type Expr,
  hasStar,
  holds,
  isExpr,
  isQuery,
  isTableRef,
  printExpr,
  type QueryNode,
  sqlError,
  type TableRef,
} from "./tree.ts";

const QUERY_TYPES = ["SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE"];

interface Scope {
  /** Those in sight, from the outermost. */
  readonly ctes: readonly Cte[];
  /** The recursive CTEs that are being defined, and can be read here. */
  readonly recurring: readonly string[];
}

export class Resolver {
  private readonly draft: Draft;
  private readonly inputs: Inputs;
  private readonly parameters: Parameters;
  private readonly source: Buffer;
  private readonly tree: object;
  /** A type that is only a guess would be shown as a fact. */
  private readonly showsTypes: boolean;

  constructor(draft: Draft, inputs: Inputs, parameters: Parameters, { tree, source }: Statement<object>) {
    this.draft = draft;
    this.inputs = inputs;
    this.parameters = parameters;
    this.source = Buffer.from(source);
    this.tree = tree;
    this.showsTypes = holds(tree, (node) => isTableRef(node) && node.type === "SHOW_REF");
  }

  /** Changes the tree. */
  run(): Promise<void> {
    return this.resolve(this.tree, { ctes: [], recurring: [] });
  }

  private async resolve(node: object, scope: Scope): Promise<void> {
    if (isQuery(node)) return this.query(node, scope);
    if (isTableRef(node)) return this.table(node, scope);
    if (isExpr(node) && node.class === "PARAMETER") {
      const value = this.parameters.sqlOf(node.identifier ?? "");
      return become(node, columnRef(this.draft.slot(`(${value})`), node.alias));
    }
    if (isExpr(node) && node.function_name !== undefined) checkFunction(node.function_name);
    return this.all(childrenOf(node), scope);
  }

  private async all(nodes: readonly object[], scope: Scope): Promise<void> {
    for (const node of nodes) await this.resolve(node, scope);
  }

  private async query(node: QueryNode, outer: Scope): Promise<void> {
    if (!QUERY_TYPES.includes(node.type))
      throw sqlError(
        `${node.type.split("_")[0]} is not allowed in a query: SQL reads its inputs and changes nothing.`,
      );
    checkKeys(node);
    await this.keepNames(node.select_list ?? []);
    const { cte_map, right, ...rest } = node;
    let scope = outer;
    // A CTE sees those before it, and itself only in the second half of a recursive one.
    for (const cte of cte_map.map) {
      checkNotReserved(cte.key);
      await this.resolve(cte.value, scope);
      scope = { ...scope, ctes: [...scope.ctes, cte] };
    }
    await this.all(childrenOf(rest), scope);
    const recurring =
      node.cte_name === undefined ? scope.recurring : [...scope.recurring, foldName(node.cte_name)];
    if (right) await this.resolve(right, { ...scope, recurring });
  }

  /** A column with no alias is named after its text, which is about to change. */
  private async keepNames(items: readonly Expr[]): Promise<void> {
    const changes = (node: object): boolean => isTableRef(node) || isParameter(node);
    for (const item of items)
      if (!item.alias && holds(item, changes) && !hasStar(item))
        item.alias = await printExpr(this.draft.binder.duck, item);
  }

  private async table(ref: TableRef, scope: Scope): Promise<void> {
    switch (ref.type) {
      case "EMPTY":
      case "EXPRESSION_LIST":
      case "JOIN":
      case "SUBQUERY":
        return this.all(childrenOf(ref), scope);
      case "BASE_TABLE":
        return this.named(ref, scope);
      case "TABLE_FUNCTION":
        return this.call(ref, ref.function as Expr, scope);
      case "PIVOT":
        return this.pivot(ref, scope);
      case "SHOW_REF":
        return this.show(ref, scope);
      default:
        throw sqlError(`A table of the kind ${ref.type} is not allowed in a query.`);
    }
  }

  private async named(ref: TableRef, { ctes, recurring }: Scope): Promise<void> {
    if (ref.at_clause) throw sqlError("AT is not supported: a table keeps no earlier versions.");
    const path = ref.qualified_name?.path ?? [];
    const [first, second] = path.map(foldName);
    if (path.length === 1 && (recurring.includes(first) || ctes.some(({ key }) => foldName(key) === first)))
      return;
    if (path.length === 2 && first === "recurring" && recurring.includes(second)) return;
    const start = this.source[Number(ref.query_location)] as number | undefined;
    // The name after DESCRIBE or SUMMARIZE comes with no place in the text.
    const isText =
      start === undefined ? this.source.includes(quoteText(path.join("."))) : start === "'".charCodeAt(0);
    const { frame, alias } = await this.inputs.named(path, isText);
    this.draft.replace(ref, await this.sqlOf(frame), alias);
  }

  private async call(ref: TableRef, call: Expr, scope: Scope): Promise<void> {
    const name = foldName(call.function_name ?? "");
    if (!READ_FUNCTIONS.has(name)) {
      checkTableFunction(name);
      return this.all(childrenOf(call), scope);
    }
    if (holds(call, isQuery))
      throw sqlError(`The arguments of ${name} must be constants or parameters, not subqueries.`);
    if (ref.with_ordinality === "WITH_ORDINALITY")
      throw sqlError(`${name} cannot be read WITH ORDINALITY. Use row_number() OVER ().`);
    await this.all(childrenOf(call), scope);
    this.draft.replace(ref, await this.sqlOf(await readCall(name, call, this.inputs, this.draft)), name);
  }

  private async pivot(ref: TableRef, scope: Scope): Promise<void> {
    const { pivots = [], ...rest } = ref;
    // A single aggregate is not part of the columns' names, unless it has an alias.
    if ((ref.aggregates?.length ?? 0) > 1) await this.keepNames(ref.aggregates ?? []);
    await this.all(childrenOf(rest), scope);
    for (const column of pivots) {
      const parts = [column.pivot_expressions, column.entries[0]?.star_expr?.arguments ?? []];
      await this.all(isOpen(column) ? parts : [column], scope);
    }
    await closePivot(ref, scope.ctes, this.draft);
  }

  /** `SUMMARIZE` is a query like any other. `DESCRIBE` and `SHOW` are answered here, as tasks have no catalog. */
  private async show(ref: TableRef, scope: Scope): Promise<void> {
    const { draft, inputs } = this;
    if (ref.query) await this.resolve(ref.query, scope);
    if (ref.query && ref.show_type === "SUMMARY") return;
    const path = ref.qualified_name?.path ?? [];
    if (!ref.query && ref.show_type !== "SHOW") {
      return draft.replace(ref, await listing(path[0], inputs), "");
    }
    const sql = ref.query
      ? await draft.printWith(scope.ctes, ref.query)
      : await this.sqlOf((await inputs.named(path, false)).frame);
    draft.replace(ref, await description(sql, draft), "");
  }

  /** It is bound alone first. Otherwise a column that a view lacks could be taken from the query around it. */
  private async sqlOf(frame: Frame): Promise<string> {
    const { binder } = this.draft;
    await (this.showsTypes ? binder.settledColumnsOf(frame) : binder.columnsOf(frame));
    return binder.sqlOf(frame);
  }
}

function isParameter(node: object): node is Expr {
  return isExpr(node) && node.class === "PARAMETER";
}

/** In these places, a whole number would pick a column by its position. */
function checkKeys({ modifiers, group_expressions = [] }: QueryNode): void {
  const keys = modifiers.flatMap(({ orders = [], distinct_on_targets = [] }) => [
    ...orders.map(({ expression }) => expression),
    ...distinct_on_targets,
  ]);
  const parameter = [...keys, ...group_expressions].find(isParameter) as Expr | undefined;
  if (parameter === undefined) return;
  throw sqlError(
    `The parameter $${parameter.identifier} is a value, so it cannot name a column in ORDER BY, GROUP BY or ` +
      "DISTINCT ON. Use orderBy or groupBy on the DataFrame.",
  );
}
