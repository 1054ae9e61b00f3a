/** A DataFrame as the user described it. Nothing here has been listed or bound. */
import type { Duck } from "../../core/duck/engine.ts";
import type { Column } from "../../core/sql/types.ts";
import type { Label } from "../../core/stage.ts";
import type { Plan } from "../plan/plan.ts";
import type { Derived } from "./session.ts";
import type { TableRead } from "./sources/source.ts";

/** The call that made it, and the way to its SQL. */
export interface Frame {
  readonly label: Label;
  /** One `SELECT`, whose tables all come from `binder.tableOf`. It is asked again if a guessed type turns out wrong. */
  sql(binder: Binder): Promise<string>;
}

/** An input of a query: what SQL cannot say. One object is one input, so files are listed once for it in a run. */
export type Relation = { readonly label: Label } & (
  | { readonly kind: "files"; readonly read: TableRead }
  /** Without `columns`, they are found from the records. */
  | { readonly kind: "records"; readonly plan: Plan; readonly columns?: readonly Column[] }
  /** With no keys, round robin. With `unlessPlaced`, rows that already lie so are not shuffled. */
  | {
      readonly kind: "repartition";
      readonly input: Frame;
      readonly count?: number;
      readonly keys: readonly string[];
      readonly unlessPlaced?: boolean;
    }
  | { readonly kind: "coalesce"; readonly input: Frame; readonly count: number }
  | { readonly kind: "sortWithinPartitions"; readonly input: Frame; readonly keys: readonly NamedSortKey[] }
  /** `persist` keeps the rows until the run ends, or `SqlSession.unpersist`. `broadcast` is a hint for joins. */
  | { readonly kind: "persist" | "broadcast"; readonly input: Frame }
);

export interface NamedSortKey {
  readonly name: string;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Binder {
  /** For parsing and binding only. It holds an empty stand-in for each relation, and can open no input. */
  readonly duck: Duck;
  /** A frame's SQL, made once. */
  sqlOf(frame: Frame): Promise<string>;
  /** Rejects with `SQL_ERROR` if the query is wrong. Names may repeat. */
  columnsOf(frame: Frame): Promise<readonly Column[]>;
  /** The same with no guessed types, so it may have to survey the inputs. */
  settledColumnsOf(frame: Frame): Promise<readonly Column[]>;
  /** The name by which SQL reads a relation. It needs no quotes. */
  tableOf(relation: Relation): Promise<string>;
  /** Runs a query now, for one whose text depends on data, such as a pivot. Rows are as from `collect({ exact: true })`. */
  rowsOf(frame: Frame): Promise<Record<string, unknown>[]>;
  /** Works a thing out once, and again only if a guess that it rested on has been replaced. */
  derive<Key extends object, T>(
    cache: WeakMap<Key, Derived<T>>,
    key: Key,
    make: (binder: Binder) => Promise<T>,
  ): Promise<T>;
}

/** All the rows of a relation. */
export function frameOf(relation: Relation): Frame {
  return { label: relation.label, sql: async (binder) => `SELECT * FROM ${await binder.tableOf(relation)}` };
}
