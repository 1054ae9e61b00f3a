/**
 * A DataFrame's columns, and the way to print its rows.
 *
 * In SQL a column goes by a key, which no other column of its DataFrame has, so names may repeat and renaming costs
 * nothing. Printing starts at the last step and asks each earlier one only for the keys that are wanted. Steps
 * share one `SELECT` where they can:
 *
 *     df.filter("a > 0").withColumn("a", col("a").plus(1)).orderBy("b").select("a")
 *     SELECT "a#2" AS "a" FROM (SELECT "a" + 1 AS "a#2", "b" FROM … WHERE "a" > 0) ORDER BY "b"
 */
import { type Direction, printDirection } from "../../core/api/columns/expression.ts";
import { quoteName, selectList, subquery } from "../../core/sql/text.ts";
import type { Column } from "../../core/sql/types.ts";

/** What every subquery is called. No name of the user's starts so. */
export const ROWS = "fanwise_rows";

export interface Field extends Column {
  readonly key: string;
  /** The alias of its DataFrame. */
  readonly qualifier?: string;
  /** The name of the aggregate that it holds, whatever it is called itself. */
  readonly formula?: string;
  /** Set on a side's own copy of a column that was joined by name. */
  readonly isJoinKey?: boolean;
}

export interface Shape {
  readonly fields: readonly Field[];
  /** What each earlier step dropped, the latest first. As in Spark, a filter or a sort can still use these. */
  readonly hidden: readonly (readonly Field[])[];
  /** A sort is put off until a step needs it, so that no step in between can undo it. */
  readonly order?: readonly SortKey[];
  /** Whether `block` gives the rows in that order already. */
  readonly isSorted?: boolean;
  /** Where its columns come from. `keys` says what became of each key that changed. */
  readonly inputs: readonly { readonly shape: Shape; readonly keys?: ReadonlyMap<string, string> }[];
  /** The DataFrame, if this is all of one. */
  readonly owner?: object;
  /** A new block each time, which the caller may add to. */
  block(wanted: ReadonlySet<string>): Block;
}

export interface SortKey extends Direction {
  readonly key: string;
}

/** A `SELECT` whose list is still open. Any key that is not computed is a column of `from`. */
export interface Block {
  readonly from: string;
  readonly where: string[];
  readonly computed: Map<string, string>;
  /** Set if something computed may give several rows, so that it counts even where it is not wanted. */
  multiplies?: boolean;
}

export const keysOf = (fields: readonly { readonly key: string }[]): string[] => fields.map(({ key }) => key);
export const allFields = ({ fields, hidden }: Shape): Field[] => [...fields, ...hidden.flat()];

/** A name may come from a value, as in a pivot, and SQL has none that is empty or holds a NUL. */
export function legalName(name: string): string {
  return name === "" ? "''" : name.replaceAll("\0", "\\0");
}

export function blockOf(sql: string): Block {
  return { from: `(${sql}) AS ${ROWS}`, where: [], computed: new Map() };
}

/** `names` default to the keys. */
function printBlock(block: Block, keys: readonly string[], names = keys): string {
  const { from, where, computed } = block;
  const own = keys.filter((key) => computed.has(key));
  // Printed twice, `random()` would give two values.
  const repeats = new Set(own).size < own.length;
  if (repeats || (block.multiplies && own.length < computed.size))
    return printBlock(nest(block, [...keys, ...computed.keys()]), keys, names);
  const items = keys.map((key, at) =>
    computed.has(key) || key !== names[at]
      ? `${computed.get(key) ?? quoteName(key)} AS ${quoteName(legalName(names[at]))}`
      : quoteName(key),
  );
  return `SELECT ${selectList(items)} FROM ${from}${where.length > 0 ? ` WHERE ${where.join(" AND ")}` : ""}`;
}

export function nest(block: Block, keys: Iterable<string>): Block {
  return blockOf(printBlock(block, [...new Set(keys)]));
}

/** The rows in any order. */
export function printRows(shape: Shape, keys: readonly string[], names = keys): string {
  return printBlock(shape.block(new Set(keys)), keys, names);
}

export function printSorted(shape: Shape, keys: readonly string[], names = keys): string {
  const { order, isSorted } = shape;
  if (order === undefined || isSorted) return printRows(shape, keys, names);
  const rows = blockOf(printRows(shape, [...new Set([...keys, ...keysOf(order)])]));
  return `${printBlock(rows, keys, names)} ORDER BY ${printOrder(order)}`;
}

/** Qualified, since in `ORDER BY` a bare name would sooner mean an item of the list. */
export function printOrder(order: readonly SortKey[]): string {
  return order.map((each) => `${ROWS}.${quoteName(each.key)} ${printDirection(each)}`).join(", ");
}

/** Sorts now, for a step whose rows follow those of its input but cannot be sorted after it. */
export function sortedNow(shape: Shape): Shape {
  if (shape.order === undefined) return shape;
  return {
    fields: shape.fields,
    hidden: shape.hidden,
    inputs: [{ shape }],
    block: (wanted) => blockOf(printSorted(shape, [...wanted])),
  };
}

/** Gives keys that differ from each other and from those of `taken`, and are the names themselves where possible. */
export function keyMaker(taken: readonly Field[] = []): (name: string) => string {
  const used = new Set(taken.map(({ key }) => key.toLowerCase()));
  return (name) => {
    const stem = legalName(name);
    let key = stem;
    for (let suffix = used.size; used.has(key.toLowerCase()); suffix++) key = `${stem}#${suffix}`;
    used.add(key.toLowerCase());
    return key;
  };
}

/**
 * A whole query, with a field for each of its columns. One that has a `key` goes on from the column of `input` with
 * that key.
 */
export function shapeOfQuery(
  sql: string,
  columns: readonly (Omit<Field, "key"> & { key?: string })[],
  input?: Shape,
): Shape {
  const newKey = keyMaker();
  const fields = columns.map((column) => ({ ...column, key: newKey(column.name) }));
  const keys = new Map(
    columns.flatMap(({ key }, at) => (key === undefined ? [] : [[key, fields[at].key] as const])),
  );
  const from = subquery(sql, keysOf(fields).map(quoteName), ROWS);
  return {
    fields,
    hidden: [],
    inputs: input ? [{ shape: input, keys }] : [],
    block: () => ({ from, where: [], computed: new Map() }),
  };
}

/** A subquery with these columns and no rows. Binding a step against it costs the same however long the chain is. */
export function standIn(fields: readonly Pick<Field, "key" | "type">[]): string {
  const items = fields.map(({ key, type }) => `CAST(NULL AS ${type}) AS ${quoteName(key)}`);
  return `(SELECT ${selectList(items)}) AS ${ROWS}`;
}

/** The same columns with their names as their keys, for SQL in which DuckDB looks names up itself. */
export function underNames(input: Shape, keepsHidden: boolean): Shape {
  const shape = keepsHidden ? input : { ...sortedNow(input), hidden: [] };
  const counts = new Map<string, number>();
  for (const { name } of shape.fields)
    counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  const [newKey, keys, oldKeys] = [keyMaker(), new Map<string, string>(), new Map<string, string>()];
  const rekey = (field: Field, name: string): Field => {
    const key = newKey(name);
    if (!keys.has(field.key)) keys.set(field.key, key);
    oldKeys.set(key, field.key);
    return { ...field, key };
  };
  // A name that several columns have must find none of them.
  const fields = shape.fields.map((field) =>
    rekey(field, counts.get(field.name.toLowerCase()) === 1 ? field.name : `${field.name}#`),
  );
  return {
    fields,
    hidden: shape.hidden.map((group) => group.map((field) => rekey(field, `${field.name}#`))),
    order: shape.order?.map((each) => ({ ...each, key: keys.get(each.key) as string })),
    inputs: [{ shape, keys }],
    block(wanted) {
      const names = [...new Set([...keysOf(fields), ...oldKeys.keys()])].filter((key) => wanted.has(key));
      return blockOf(
        printRows(
          shape,
          names.map((key) => oldKeys.get(key) as string),
          names,
        ),
      );
    },
  };
}
