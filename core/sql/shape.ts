/** What the values in one place of a dataset's records have been seen to be. Shapes of partitions merge into one. */
import { FanwiseError } from "../errors.ts";
import { COLUMN_DEPTH_MAX, INFERRED_COLUMNS_MAX } from "../limits.ts";
import { preview } from "../operators/operator.ts";
import { itemsOf, kindOf, type ValueKind } from "./record-kinds.ts";

/** A list whose items differ in kind can still be a tuple, if it is no longer than this. */
const TUPLE_ITEMS_MAX = 32;

export interface Shape {
  /** An example of each kind. */
  readonly kinds: Partial<Record<ValueKind, string>>;
  /** Examples of a number that is no safe integer, and of a `bigint` that no number equals. */
  float?: string;
  long?: string;
  /** Of `bigint`s, with 0. */
  least: bigint;
  most: bigint;
  /** Of objects, in the order first seen. */
  readonly fields: Map<string, Shape>;
  /** Of lists: one for each of the first positions, and one for all after. */
  readonly items: Shape[];
  rest?: Shape;
  /** Of maps. */
  key?: Shape;
  value?: Shape;
}

export function noShape(): Shape {
  return { kinds: {}, least: 0n, most: 0n, fields: new Map(), items: [] };
}

export function addValue(shape: Shape, value: unknown, depth = 0): void {
  if (value === null || value === undefined) return;
  const kind = kindOf(value);
  shape.kinds[kind] ??= preview(value);
  if (typeof value === "number") {
    if (!Number.isSafeInteger(value)) shape.float ??= String(value);
  } else if (typeof value === "bigint") addBigint(shape, value);
  else if (kind === "object" || kind === "list" || kind === "map") {
    if (depth > COLUMN_DEPTH_MAX)
      throw unfit(
        `A record holds itself, or nests more than ${COLUMN_DEPTH_MAX} levels deep. Flatten it before toDF.`,
      );
    if (kind === "object") addFields(shape, value as Record<string, unknown>, depth + 1);
    else if (kind === "list") addItems(shape, itemsOf(value), depth + 1);
    else {
      for (const [key, item] of value as Map<unknown, unknown>) {
        addValue((shape.key ??= noShape()), key, depth + 1);
        addValue((shape.value ??= noShape()), item, depth + 1);
      }
    }
  }
}

export function mergeShape(into: Shape, other: Shape): Shape {
  for (const [kind, example] of Object.entries(other.kinds)) into.kinds[kind as ValueKind] ??= example;
  into.float ??= other.float;
  into.long ??= other.long;
  if (other.least < into.least) into.least = other.least;
  if (other.most > into.most) into.most = other.most;
  for (const [name, field] of other.fields) mergeShape(fieldOf(into, name), field);
  other.items.forEach((item, at) => mergeShape((into.items[at] ??= noShape()), item));
  for (const part of ["rest", "key", "value"] as const)
    if (other[part]) mergeShape((into[part] ??= noShape()), other[part]);
  return into;
}

function addBigint(shape: Shape, value: bigint): void {
  if (value < shape.least) shape.least = value;
  if (value > shape.most) shape.most = value;
  if (!Number.isSafeInteger(Number(value))) shape.long ??= `${value}n`;
}

function addFields(shape: Shape, value: Record<string, unknown>, depth: number): void {
  for (const name of Object.keys(value)) addValue(fieldOf(shape, name), value[name], depth);
}

/** The items of a record itself are its columns, so there may be more of them. */
function addItems(shape: Shape, items: readonly unknown[], depth: number): void {
  const apart = depth === 1 ? INFERRED_COLUMNS_MAX : TUPLE_ITEMS_MAX;
  for (let at = 0; at < items.length; at++)
    addValue(at < apart ? (shape.items[at] ??= noShape()) : (shape.rest ??= noShape()), items[at], depth);
}

function fieldOf({ fields }: Shape, name: string): Shape {
  let field = fields.get(name);
  if (field !== undefined) return field;
  if (fields.size >= INFERRED_COLUMNS_MAX) {
    throw unfit(
      `The objects in one place have more than ${INFERRED_COLUMNS_MAX} different keys, such as ${preview(name)}. ` +
        'Make them Maps, or give toDF a schema with a type such as "MAP(VARCHAR, BIGINT)".',
    );
  }
  fields.set(name, (field = noShape()));
  return field;
}

function unfit(message: string): FanwiseError {
  return new FanwiseError("BAD_RECORD", message);
}
