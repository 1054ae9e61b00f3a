/** JavaScript values from the memory of DuckDB's vectors. Only a value that is asked for is read: the rest may be junk. */
import type { Vector } from "@duckdb/node-bindings";
import type { TypeTree } from "../sql/types.ts";
import { memoryOf, type Reading, scalarReader, type ValueAt, type VectorReader } from "./read-scalar.ts";

/** A list's entry is its start and its length, in eight bytes each. */
const ENTRY_BYTES = 16;

export function vectorReader(type: TypeTree, reading: Reading): VectorReader {
  const read = type.kind === "scalar" ? scalarReader(type, reading) : nestedReader(type, reading);
  return (vector, rows) => {
    if (rows === 0) return () => null;
    const valueAt = read(vector, rows);
    const valid = reading.bindings.vector_get_validity(vector, Math.ceil(rows / 64) * 8) as Uint8Array | null;
    return valid ? (row) => (valid[row >>> 3] & (1 << (row & 7)) ? valueAt(row) : null) : valueAt;
  };
}

/** An object literal is several times as fast as setting properties one by one. */
export function objectMaker(names: readonly string[]): (values: readonly ValueAt[]) => ValueAt {
  // Only in brackets is `__proto__` an ordinary key.
  const key = (name: string): string => (name === "__proto__" ? '["__proto__"]' : JSON.stringify(name));
  const locals = names.map((_, at) => `const v${at} = values[${at}];`).join("");
  const properties = names.map((name, at) => `${key(name)}: v${at}(row)`).join();
  return new Function("values", `${locals} return (row) => ({ ${properties} });`) as () => ValueAt;
}

function nestedReader(type: Exclude<TypeTree, { kind: "scalar" }>, reading: Reading): VectorReader {
  const { bindings } = reading;
  if (type.kind === "map") {
    const fields = [type.key, type.value].map((part) => ({ name: "", type: part }));
    const read = nestedReader({ kind: "list", item: { kind: "tuple", fields } }, reading);
    return (vector, rows) => {
      const pairsAt = read(vector, rows);
      return (row) => new Map(pairsAt(row) as [unknown, unknown][]);
    };
  }
  if (type.kind === "list") {
    const [read, { size }] = [vectorReader(type.item, reading), type];
    return (vector, rows) => {
      if (size !== undefined) {
        const itemAt = read(bindings.array_vector_get_child(vector), rows * size);
        return (row) => itemsOf(itemAt, row * size, size);
      }
      const entries = memoryOf(bindings, vector, rows * ENTRY_BYTES);
      const itemAt = read(bindings.list_vector_get_child(vector), bindings.list_vector_get_size(vector));
      return (row) =>
        itemsOf(
          itemAt,
          entries.getUint32(row * ENTRY_BYTES, true),
          entries.getUint32(row * ENTRY_BYTES + 8, true),
        );
    };
  }
  // A union lies like a struct, after a first field that says which of the others is meant.
  const first = type.kind === "union" ? 1 : 0;
  const readers = type.fields.map((field) => vectorReader(field.type, reading));
  const makeObject = type.kind === "struct" ? objectMaker(type.fields.map(({ name }) => name)) : undefined;
  return (vector, rows) => {
    const child = (at: number): Vector => bindings.struct_vector_get_child(vector, at);
    const fields = readers.map((read, at) => read(child(first + at), rows));
    if (makeObject) return makeObject(fields);
    if (type.kind === "tuple") return (row) => fields.map((field) => field(row));
    const tags = memoryOf(bindings, child(0), rows);
    return (row) => fields[tags.getUint8(row)](row);
  };
}

function itemsOf(itemAt: ValueAt, start: number, length: number): unknown[] {
  const items: unknown[] = [];
  for (let at = 0; at < length; at++) items.push(itemAt(start + at));
  return items;
}
