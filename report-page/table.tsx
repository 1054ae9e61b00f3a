/** A table that sorts by any column, a page at a time. */
import { max } from "d3-array";
import type { ComponentChildren, VNode } from "preact";
import { useContext, useMemo, useState } from "preact/hooks";
import { usePages } from "./pager.tsx";
import { Meter, Scroller } from "./parts.tsx";
import { Visit } from "./route.ts";

export interface Column<Row> {
  readonly name: string;
  readonly unit?: string;
  /** Figures stand to the right, and sort with the largest first. */
  readonly isFigure?: boolean;
  compare(a: Row, b: Row): number;
  cell(row: Row, rows: readonly Row[]): ComponentChildren;
}

interface TableProps<Row> {
  readonly label: string;
  readonly rows: readonly Row[];
  /** The first names the row. */
  readonly columns: readonly Column<Row>[];
  readonly sortedBy?: number;
  readonly pageSize: number;
  readonly selected?: Row;
  /** Goes under the selected row. */
  readonly detail?: ComponentChildren;
}

export function figure<Row>(
  name: string,
  of: (row: Row) => number,
  format: (value: number) => string,
): Column<Row> {
  return {
    name,
    isFigure: true,
    compare: (a, b) => of(a) - of(b),
    cell: (row) => (of(row) === 0 ? <span class="quiet">0</span> : format(of(row))),
  };
}

/** A figure with a bar, whose full length is `most`, or else the largest in the table. */
export function barred<Row>(
  name: string,
  of: (row: Row) => number,
  format: (value: number) => string,
  most?: number,
): Column<Row> {
  const largest = new WeakMap<readonly Row[], number>();
  const cell = (row: Row, rows: readonly Row[]): VNode => {
    if (!largest.has(rows)) largest.set(rows, most ?? max(rows, of) ?? 0);
    return (
      <>
        {format(of(row))}
        <Meter share={of(row) / largest.get(rows)!} />
      </>
    );
  };
  return { ...figure(name, of, format), cell };
}

export function words<Row>(
  name: string,
  of: (row: Row) => string,
  cell: Column<Row>["cell"] = of,
): Column<Row> {
  return { name, compare: (a, b) => Number(of(a) > of(b)) - Number(of(a) < of(b)), cell };
}

export function Table<Row extends { index: number }>(props: TableProps<Row>): VNode {
  const { label, rows, columns, sortedBy = 0, pageSize, selected, detail } = props;
  const firstSign = (at: number): number => (columns[at].isFigure ? -1 : 1);
  const visit = useContext(Visit);
  const [order, setOrder] = useState({ at: sortedBy, sign: firstSign(sortedBy), visit: {} });
  const sorted = useMemo(
    () => rows.toSorted((a, b) => order.sign * columns[order.at].compare(a, b)),
    [rows, order],
  );
  // Who sorts wants to see the top, not the row that they chose before.
  const { shown, pager } = usePages(sorted, pageSize, label, order.visit === visit ? undefined : selected);
  const sortBy = (at: number): void =>
    setOrder({ at, sign: at === order.at ? -order.sign : firstSign(at), visit });
  const classOf = ({ isFigure }: Column<Row>): string | undefined => (isFigure ? "figure" : undefined);
  return (
    <>
      <Scroller label={label}>
        <table aria-label={label}>
          <thead>
            <tr>
              {columns.map((column, at) => (
                <th
                  scope="col"
                  class={classOf(column)}
                  aria-sort={at !== order.at ? undefined : order.sign > 0 ? "ascending" : "descending"}
                >
                  <button onClick={() => sortBy(at)}>
                    {column.name}
                    {column.unit && <small> {column.unit}</small>}
                  </button>
                </th>
              ))}
            </tr>
          </thead>
          {shown.map((row) => (
            <tbody key={row.index} class={row === selected ? "selected" : undefined}>
              <tr>
                <th scope="row">{columns[0].cell(row, rows)}</th>
                {columns.slice(1).map((column) => (
                  <td class={classOf(column)}>{column.cell(row, rows)}</td>
                ))}
              </tr>
              {row === selected && detail && (
                <tr>
                  <td colSpan={columns.length}>{detail}</td>
                </tr>
              )}
            </tbody>
          ))}
        </table>
      </Scroller>
      {pager}
    </>
  );
}
