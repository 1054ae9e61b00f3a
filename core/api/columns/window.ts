import { inspect } from "node:util";
import { DRIVER_ONLY } from "../handles.ts";
import { columnNode, type ColumnOrName } from "./column.ts";
import { expect } from "./expression.ts";
import type { WindowParts } from "./window-node.ts";

/** Columns or their names, one by one or in arrays. */
export type Columns = readonly (ColumnOrName | readonly ColumnOrName[])[];

/**
 * The rows that a function sees from each row. With an order and no frame, those are the rows up to this one and
 * its ties. With no order, they are the whole partition.
 */
export class WindowSpec {
  /** @internal */
  readonly parts: WindowParts;

  /** @internal */
  constructor(parts: WindowParts) {
    this.parts = parts;
  }

  partitionBy(...columns: Columns): WindowSpec {
    return new WindowSpec({
      ...this.parts,
      partition: columns.flat().map((each) => columnNode(each, "partitionBy")),
    });
  }

  orderBy(...columns: Columns): WindowSpec {
    return new WindowSpec({
      ...this.parts,
      order: columns.flat().map((each) => columnNode(each, "orderBy")),
    });
  }

  /** By position: `rowsBetween(-2, 0)` is this row and the two before it. */
  rowsBetween(start: number, end: number): WindowSpec {
    return new WindowSpec({ ...this.parts, frame: frameOf("rowsBetween", start, end) });
  }

  /** By the difference in the one column of the order, which for dates is in days. */
  rangeBetween(start: number, end: number): WindowSpec {
    return new WindowSpec({ ...this.parts, frame: frameOf("rangeBetween", start, end) });
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "a DataFrame's window";
  }

  /** @internal */
  [inspect.custom](): string {
    const names = (list: WindowParts["order"]): string => list.map(({ name }) => name).join(", ");
    return `Window.partitionBy(${names(this.parts.partition)}).orderBy(${names(this.parts.order)})`;
  }
}

/** All rows, in no order: where every window starts. */
export const Window = Object.freeze(
  Object.assign(new WindowSpec({ partition: [], order: [] }), {
    unboundedPreceding: -Infinity,
    unboundedFollowing: Infinity,
    currentRow: 0,
  }),
);

function frameOf(caller: "rowsBetween" | "rangeBetween", start: number, end: number): string {
  const isRows = caller === "rowsBetween";
  const isBound = (value: number): boolean =>
    typeof value === "number" && (!isRows || Math.trunc(value) === value);
  const isFrame = isBound(start) && isBound(end) && start <= end && start < Infinity && end > -Infinity;
  expect(isFrame, caller, `two ${isRows ? "whole " : ""}numbers, the first no greater than the second`, [
    start,
    end,
  ]);
  const bound = (value: number): string => {
    if (value === 0) return "CURRENT ROW";
    const distance = Math.abs(value) >= Number.MAX_SAFE_INTEGER ? "UNBOUNDED" : Math.abs(value);
    return `${distance} ${value < 0 ? "PRECEDING" : "FOLLOWING"}`;
  };
  return `${isRows ? "ROWS" : "RANGE"} BETWEEN ${bound(start)} AND ${bound(end)}`;
}
