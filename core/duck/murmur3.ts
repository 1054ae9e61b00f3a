/** Spark's `hash()` in SQL. Unlike DuckDB's own hash it never changes, so it can place rows that are stored. */
import { invariant, messageOf } from "../errors.ts";
import { SPARK_SEED } from "../keys/murmur3.ts";
import { mapScalars, parseType, printType, type TypeTree, typesIn } from "../sql/types.ts";
import type { Duck } from "./engine.ts";
import { hashOfVector } from "./hash-vector.ts";

export interface Key {
  readonly sql: string;
  readonly type: string;
}

const FUNCTION_NAME = "fanwise_murmur3";

const AS_IT_IS = [
  ...["INTEGER", "BIGINT", "HUGEINT", "FLOAT", "DOUBLE", "DECIMAL", "VARCHAR", "BLOB"],
  ...["DATE", "TIME_NS", "TIMESTAMP", "TIMESTAMP_NS", "TIMESTAMP WITH TIME ZONE"],
];
/** A type that Spark lacks hashes as the one that Spark would read it as. */
const CAST_TO = new Map([
  ...["BOOLEAN", "TINYINT", "SMALLINT", "UTINYINT", "USMALLINT", '"NULL"'].map(
    (name) => [name, "INTEGER"] as const,
  ),
  ...["ENUM", "JSON", "UUID"].map((name) => [name, "VARCHAR"] as const),
  ["UINTEGER", "BIGINT"],
  ["UBIGINT", "HUGEINT"],
  ["TIME", "TIME_NS"],
  ["TIMESTAMP_S", "TIMESTAMP"],
  ["TIMESTAMP_MS", "TIMESTAMP"],
]);

const registered = new WeakSet<Duck>();

/** Whether Spark's hash is defined here for a key of this type. */
export function canBucket(type: string): boolean {
  return typesIn(parseType(type)).every((tree) => {
    if (tree.kind === "scalar") return AS_IT_IS.includes(tree.name) || CAST_TO.has(tree.name);
    return tree.kind === "list" || (tree.kind === "struct" && tree.fields.length > 0);
  });
}

/** SQL for Spark's `hash(keys)`. It needs `registerMurmur3`. */
export function murmur3Sql(keys: readonly Key[]): string {
  const values = keys.map(({ sql, type }) => {
    invariant(canBucket(type), `a key of type ${type} is not given to Murmur3`);
    return `CAST(${sql} AS ${printType(mapScalars(parseType(type), hashedAs))})`;
  });
  return `${FUNCTION_NAME}(${values.join(", ")})`;
}

/** SQL for the bucket, from 0, that Spark gives these keys. It needs `registerMurmur3`. */
export function bucketSql(keys: readonly Key[], count: number): string {
  return `((${murmur3Sql(keys)} % ${count} + ${count}) % ${count})`;
}

/** Harmless to repeat. */
export function registerMurmur3(duck: Duck): void {
  if (registered.has(duck)) return;
  const { api, bindings } = duck;
  const murmur3 = new api.DuckDBScalarFunction();
  murmur3.setName(FUNCTION_NAME);
  murmur3.setVarArgs(api.ANY);
  murmur3.setReturnType(api.INTEGER);
  // Otherwise a null key would give null.
  murmur3.setSpecialHandling();
  bindings.scalar_function_set_function(murmur3.scalar_function, (info, input, output) => {
    try {
      const rows = bindings.data_chunk_get_size(input);
      const hashes = new Int32Array(rows).fill(SPARK_SEED);
      for (let key = 0; key < bindings.data_chunk_get_column_count(input); key++) {
        const hash = hashOfVector(bindings, bindings.data_chunk_get_vector(input, key), rows);
        for (let row = 0; row < rows; row++) hashes[row] = hash(row, hashes[row]);
      }
      bindings.copy_data_to_vector(output, 0, hashes.buffer, 0, hashes.byteLength);
    } catch (error) {
      bindings.scalar_function_set_error(info, messageOf(error));
    }
  });
  duck.connection.registerScalarFunction(murmur3);
  registered.add(duck);
}

function hashedAs({ name, text }: TypeTree & { kind: "scalar" }): string {
  // A narrow decimal lies in fewer than the eight bytes that Spark hashes.
  const narrow = /^DECIMAL\(\d,(\d)\)$/.exec(text);
  return narrow ? `DECIMAL(18,${narrow[1]})` : (CAST_TO.get(name) ?? text);
}
