import { randomBytes } from "node:crypto";
import type { Label } from "../../../core/stage.ts";
import type { Binder } from "../frame.ts";
import {
  become,
  columnRef,
  type Cte,
  type Expr,
  print,
  printExpr,
  type QueryNode,
  select,
  type TableRef,
} from "./tree.ts";

/**
 * Prints a tree that holds SQL of our own: views, files and the values of parameters. Each stands in the tree as
 * a name that no user can guess, so it is never parsed, and a chain of views costs no more than its text.
 */
export class Draft {
  readonly binder: Binder;
  readonly label: Label;
  private readonly prefix = `fanwise_${randomBytes(12).toString("hex")}_`;
  private readonly slots: string[] = [];

  constructor(binder: Binder, label: Label) {
    this.binder = binder;
    this.label = label;
  }

  /** A name that is printed as `sql`. */
  slot(sql: string): string {
    return this.prefix + String(this.slots.push(sql) - 1);
  }

  /** Makes `ref` read a query, under its own alias or else `alias`. */
  replace(ref: TableRef, sql: string, alias: string): void {
    become(ref, {
      ...this.table(sql),
      alias: ref.alias || alias,
      column_name_alias: ref.column_name_alias,
      sample: ref.sample,
    });
  }

  async print(node: QueryNode): Promise<string> {
    return this.filled(await print(this.binder.duck, node));
  }

  async printExpr(expr: Expr): Promise<string> {
    return this.filled(await printExpr(this.binder.duck, expr));
  }

  /** A query from deep in a tree, made to stand alone. Each CTE gets a level of its own, as names may repeat. */
  async printWith(ctes: readonly Cte[], node: QueryNode): Promise<string> {
    let sql = await this.print(node);
    for (const cte of ctes.toReversed())
      sql = await this.print({
        ...select([columnRef(this.slot("*"))], this.table(sql)),
        cte_map: { map: [cte] },
      });
    return sql;
  }

  private table(sql: string): TableRef {
    return { type: "BASE_TABLE", alias: "", sample: null, qualified_name: { path: [this.slot(`(${sql})`)] } };
  }

  private filled(text: string): string {
    return text.replace(new RegExp(`${this.prefix}(\\d+)`, "g"), (_, at: string) => this.slots[Number(at)]);
  }
}
