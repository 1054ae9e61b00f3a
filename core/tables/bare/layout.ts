/**
 * Bare rows are Parquet's plain values without a file around them. DuckDB takes about half a millisecond to write a
 * Parquet file, however small, so a task with many small blocks has it write one, and cuts that into bare rows. The
 * reader joins those of many tasks into one file again. Neither needs to know what the values mean.
 *
 *     "BARE"  length  schema  rows  leaf...       leaf:  entries  length  repeats  depths  values
 *
 * Numbers have four bytes, little-endian. The schema is a Thrift struct with Parquet's list of elements as field 1.
 * Each entry has a byte for its repetition level, if the leaf is in a list, and one for its definition level.
 */
import { check, numberAt, type Struct } from "./thrift.ts";

export const BARE_MAGIC = 0x45524142;

/** Ids of the fields of a schema's element. */
export const enum Element {
  Type = 1,
  Length = 2,
  Repetition = 3,
  Children = 5,
}

export const enum Repetition {
  Required,
  Optional,
  Repeated,
}

/** Parquet's physical types. */
export const enum Physical {
  Boolean = 0,
  Bytes = 6,
}

/** By physical type. A bare boolean takes a byte, and a value of `Bytes` follows its length. */
const WIDTHS = [1, 4, 8, 12, 4, 8, 0];

/** A column of single values, at the end of a path through lists and structs. */
export interface Leaf {
  readonly type: Physical;
  /** None if its values differ in length. */
  readonly width: number;
  /** The greatest repetition level. */
  readonly repeats: number;
  /** The definition level of an entry that has a value. */
  readonly depth: number;
}

/** `elements` are the root and all below it, depth first. */
export function leavesOf(elements: readonly Struct[]): Leaf[] {
  const leaves: Leaf[] = [];
  let next = 1;
  const visit = (children: number, repeatsAbove: number, depthAbove: number): void => {
    for (let child = 0; child < children; child++) {
      check(next < elements.length, "the schema ends early");
      const element = elements[next++];
      const repetition: Repetition = numberAt(element, Element.Repetition);
      const repeats = repeatsAbove + Number(repetition === Repetition.Repeated);
      const depth = depthAbove + Number(repetition !== Repetition.Required);
      const type = numberAt(element, Element.Type);
      if (element[Element.Type] === undefined) visit(numberAt(element, Element.Children), repeats, depth);
      else leaves.push({ type, width: WIDTHS[type] ?? numberAt(element, Element.Length), repeats, depth });
    }
  };
  visit(numberAt(elements[0] ?? [], Element.Children), 0, 0);
  check(next === elements.length, "the schema has elements left over");
  return leaves;
}

/** A length or a count, as bare rows and Parquet's pages store them. */
export function uint32At(bytes: Buffer, at: number): number {
  check(at >= 0 && at + 4 <= bytes.length, "the bytes end early");
  return bytes.readUInt32LE(at);
}

/** Returns where the copy ends. For a few bytes, a loop is faster than a call into Node. */
export function copyBytes(from: Buffer, start: number, end: number, to: Buffer, at: number): number {
  if (end - start > 48) return at + from.copy(to, at, start, end);
  while (start < end) to[at++] = from[start++];
  return at;
}
