/** The pipelines that read a query's inputs. */
import { SOURCE_RECORDS_TARGET } from "../../../../core/limits.ts";
import { nameAt } from "../../../../core/sql/text.ts";
import { rowsInSplits } from "../../../../core/tables/read/parquet-stretch.ts";
import type { ColumnTest, Predicate, SourceScan } from "../../sources/source.ts";
import { tableFragment } from "../../table-fragment.ts";
import { bytesOf, estimateRows } from "../estimate.ts";
import { type Col, columnsIn, type Expr, isVolatile, print } from "../expr.ts";
import type { OpOf } from "../op.ts";
import { printRenamed, printValues } from "../print.ts";
import { feedOf, seriesFeed } from "./feed.ts";
import type { Mover } from "./mover.ts";
import { type Pipeline, streaming } from "./pipeline.ts";
import { placedBy, type Placement } from "./placement.ts";

/** Asks the source what a scan must read. */
export function planScan({ source, columns, positions, conditions }: OpOf<"scan">): Promise<SourceScan> {
  const positionOf = ({ id }: Col): number => positions[columns.findIndex((column) => column.id === id)];
  const predicates = conditions.map((condition): Predicate => ({
    sql: print(condition, (column) => nameAt(positionOf(column))),
    columns: [...new Set(columnsIn(condition).map(positionOf))],
    test: testOf(condition),
  }));
  return source.scan({ columns: positions, predicates });
}

/** A scan that was cut by its keys has a `placement`. */
export interface PlannedScan extends SourceScan {
  readonly placement?: Placement;
}

export async function scan(
  op: OpOf<"scan">,
  planned: PlannedScan,
  { action, isDry }: Mover,
): Promise<Pipeline> {
  const { source, columns, positions, label } = op;
  const { scan: table, partitions, rows, bytes, note, placement } = planned;
  const uploads = isDry ? undefined : action.session.sql.env.uploads;
  const fragment = await tableFragment(table, partitions, label, uploads);
  const keys = source.bucketing?.columns.map((key) =>
    columns.find((_, at) => source.columns[positions[at]].name === key),
  );
  const count = table.format === "parquet" ? () => Promise.resolve(partitions.map(rowsInSplits)) : undefined;
  const feed = feedOf(fragment, table.columns, count);
  const pipeline = {
    sql: printRenamed(columns, [feed]),
    columns,
    partitions: partitions.length,
    placement: keys?.every((key) => key !== undefined) ? placedBy("murmur3", keys) : placement,
    // The filter above takes its share off, also of what the scan skips.
    rows: source.rows,
    rereadBytes: bytes,
    loadBytes: bytesOf({ rows, columns }),
    steps: [`read ${table.format}${note ? ` (${note})` : ""}`],
    notes: [],
  };
  return streaming(pipeline, feed);
}

function testOf(condition: Expr): ColumnTest | undefined {
  if (condition.kind !== "call") return undefined;
  const { op, args } = condition;
  const [column, ...rest] = args;
  if (column?.kind !== "column" || rest.some(({ kind, type }) => kind !== "constant" || type !== column.type))
    return undefined;
  const values = rest.map((value) => print(value));
  if (op === "IS NULL" || op === "IS NOT NULL") return { kind: op === "IS NULL" ? "isNull" : "isNotNull" };
  if (op === "IN") return { kind: "in", values };
  return op === "=" || op === "<" || op === "<=" || op === ">" || op === ">="
    ? { kind: op, value: values[0] }
    : undefined;
}

export async function records(op: OpOf<"records">, { planner, unknownBytes }: Mover): Promise<Pipeline> {
  const { columns, all, names } = op;
  const fragment = await planner.fragmentOf(op.plan);
  const table = all.map(({ type }, at) => ({ name: names[at], type }));
  const feed = feedOf(fragment, table);
  const pipeline = {
    sql: printRenamed(columns, [feed], all),
    columns,
    partitions: fragment.partitions,
    rows: Math.min(estimateRows(op), fragment.partitions * SOURCE_RECORDS_TARGET),
    rereadBytes: Infinity,
    loadBytes: fragment.bytes ?? unknownBytes,
    isCounted: fragment.isCounted,
    steps: ["toDF"],
    notes: [],
  };
  return streaming(pipeline, feed);
}

export function values(op: OpOf<"values">): Pipeline {
  const { columns, rows } = op;
  const varies = rows.flat().some(isVolatile);
  return {
    sql: printValues(op),
    columns,
    partitions: 1,
    rows: rows.length,
    rereadBytes: varies ? Infinity : 0,
    loadBytes: 0,
    steps: ["values"],
    notes: [],
    isVolatile: varies,
  };
}

export function series({ columns, start, step, count }: OpOf<"series">, mover: Mover): Pipeline {
  const bytes = bytesOf({ rows: count, columns }) + count;
  const partitions = mover.countFor(bytes);
  const feed = { ...seriesFeed(count, partitions), columns: [{ name: "range", type: "BIGINT" }] };
  // Only the sum must fit in 64 bits.
  const wide = BigInt(count) * (step < 0 ? -step : step) >= 2n ** 63n ? "::HUGEINT" : "";
  const value = `CAST(n${wide} * '${step}'::BIGINT + '${start}'::BIGINT AS BIGINT)`;
  const sql = printRenamed(columns, [`SELECT ${value} FROM (`, feed, ") AS t(n)"]);
  const sizes = { rows: count, rereadBytes: bytes, loadBytes: bytes };
  return streaming({ sql, columns, partitions, ...sizes, steps: ["range"], notes: [] }, feed);
}
