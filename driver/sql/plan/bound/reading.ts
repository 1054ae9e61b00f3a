import type { Col, Ids } from "../expr.ts";
import type { Op } from "../op.ts";
import { found, type Scope } from "./expressions.ts";

/** An operator, and its columns in the order in which DuckDB counts them. One may stand there twice. */
export interface Read {
  readonly op: Op;
  readonly columns: readonly Col[];
}

/** What the reading of one plan shares. */
export interface Reading {
  readonly ids: Ids;
  readonly tables: Map<number, readonly Col[]>;
}

export function scopeOf({ columns }: Pick<Read, "columns">, { tables }: Reading): Scope {
  return { columns, tables };
}

/** An empty map keeps them all. */
export function mapped(columns: readonly Col[], map: readonly number[] = []): readonly Col[] {
  return map.length === 0 ? columns : map.map((at) => found(columns[at]));
}
