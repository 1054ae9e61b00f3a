/** Parquet changes or loses values of some types, so between stages these travel as another. */
import { parseType, printType, type TypeTree, typesIn } from "../sql/types.ts";

const AS_TEXT = new Set(["HUGEINT", "UHUGEINT", "INTERVAL", "TIME WITH TIME ZONE", "BIT", "BIGNUM", "ENUM"]);
const AS_IT_IS = new Set([
  ...["BOOLEAN", "TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER", "UBIGINT"],
  ...["FLOAT", "DOUBLE", "DECIMAL", "VARCHAR", "BLOB", "JSON", "UUID", "DATE", "TIME", "TIME_NS"],
  ...["TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_NS", "TIMESTAMP WITH TIME ZONE"],
  "TIMESTAMPTZ_NS",
]);
/** The type of a bare `NULL`. */
const UNTYPED = '"NULL"';

export function canCarry(type: string): boolean {
  return typesIn(parseType(type)).every((tree) => {
    if (tree.kind === "scalar")
      return AS_TEXT.has(tree.name) || AS_IT_IS.has(tree.name) || tree.name === UNTYPED;
    return tree.kind !== "union" && !("fields" in tree && tree.fields.length === 0);
  });
}

/** SQL that turns a value into its carrier. A cast to `type` turns it back. */
export function carried(value: string, type: string): string {
  const tree = parseType(type);
  const carrier = printType(carrierOf(tree));
  return carrier === printType(tree) ? value : `CAST(${value} AS ${carrier})`;
}

function carrierOf(tree: TypeTree): TypeTree {
  switch (tree.kind) {
    case "scalar":
      return AS_IT_IS.has(tree.name) ? tree : { kind: "scalar", name: "VARCHAR", text: "VARCHAR" };
    case "list":
      return { kind: "list", item: carrierOf(tree.item) };
    case "map":
      return { kind: "map", key: carrierOf(tree.key), value: carrierOf(tree.value) };
    default:
      return {
        kind: "struct",
        fields: tree.fields.map(({ name, type }, at) => ({ name: name || `f${at}`, type: carrierOf(type) })),
      };
  }
}
