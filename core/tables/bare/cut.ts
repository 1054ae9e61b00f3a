import { ByteWriter } from "../../codec/bytes.ts";
import { BARE_MAGIC, copyBytes, Element, leavesOf, Repetition } from "./layout.ts";
import { type Entries, readEntries, readFooter } from "./read-plain.ts";
import { check, i32, Kind, list, numberAt, struct, type Struct, writeField } from "./thrift.ts";

/** A level has one byte. */
const DEPTH_MAX = 254;

export interface BarePart {
  readonly reducer: number;
  readonly rows: number;
  readonly bytes: Buffer;
}

/**
 * Deals the rows of a plain Parquet file to their reducers, and keeps their order. The file's last column holds the
 * reducer, as an `INTEGER` that is never null, and is left out. Gives nothing if the columns nest too deeply.
 */
export function cutRows(file: Buffer): BarePart[] | undefined {
  const footer = readFooter(file);
  const leaves = leavesOf(footer.elements);
  if (leaves.some(({ depth }) => depth > DEPTH_MAX)) return undefined;
  const columns = leaves.map((leaf, at) => readEntries(file, footer, leaf, at));
  const reducers = columns.pop()?.values;
  check(reducers?.length === 4 * footer.rows, "the last column does not hold the reducers");

  const elements = nullable(footer.elements.slice(0, -1));
  for (const [at, { depth }] of leavesOf(elements).entries()) {
    const { depths } = columns[at];
    if (depth > leaves[at].depth) for (let entry = 0; entry < depths.length; entry++) depths[entry]++;
  }
  const schema = new ByteWriter();
  writeField(schema, struct(list(elements.map((value) => ({ kind: Kind.Struct, value })))));

  const dataBytes = columns.reduce(
    (sum, each) => sum + each.repeats.length + each.depths.length + each.values.length,
    0,
  );
  const lists = [...rowsByReducer(reducers, footer.rows)];
  const out = Buffer.allocUnsafe(dataBytes + lists.length * (12 + schema.length + 8 * columns.length));
  let at = 0;
  return lists.map(([reducer, rows]) => {
    const start = at;
    at = out.writeUInt32LE(schema.length, out.writeUInt32LE(BARE_MAGIC, at));
    at = out.writeUInt32LE(rows.length, at + schema.view().copy(out, at));
    for (const column of columns) at = writeLeaf(column, rows, out, at);
    return { reducer, rows: rows.length, bytes: out.subarray(start, at) };
  });
}

/**
 * The schema of all columns but the last, each able to hold null. DuckDB marks a column as required where it knows
 * that a task's rows have none, and only rows with equal schemas can be joined.
 */
function nullable([root, ...below]: readonly Struct[]): Struct[] {
  let hidden = 0;
  const elements = below.map((element) => {
    const isColumn = hidden === 0;
    hidden += numberAt(element, Element.Children) - Number(!isColumn);
    return isColumn ? element.with(Element.Repetition, i32(Repetition.Optional)) : element;
  });
  return [root.with(Element.Children, i32(numberAt(root, Element.Children) - 1)), ...elements];
}

function rowsByReducer(reducers: Buffer, count: number): Map<number, number[]> {
  const lists = new Map<number, number[]>();
  for (let row = 0; row < count; row++) {
    const reducer = reducers.readInt32LE(4 * row);
    if (!lists.get(reducer)?.push(row)) lists.set(reducer, [row]);
  }
  return lists;
}

function writeLeaf(column: Entries, rows: readonly number[], out: Buffer, start: number): number {
  const { repeats, depths, values, entryStarts, valueStarts } = column;
  let at = start + 8;
  for (const levels of repeats.length > 0 ? [repeats, depths] : [depths]) {
    for (let i = 0; i < rows.length; i++)
      for (let entry = entryStarts[rows[i]]; entry < entryStarts[rows[i] + 1]; entry++)
        out[at++] = levels[entry];
  }
  const levelsEnd = at;
  for (let i = 0; i < rows.length; i++)
    at = copyBytes(values, valueStarts[rows[i]], valueStarts[rows[i] + 1], out, at);
  out.writeUInt32LE((levelsEnd - start - 8) / (repeats.length > 0 ? 2 : 1), start);
  out.writeUInt32LE(at - levelsEnd, start + 4);
  return at;
}
