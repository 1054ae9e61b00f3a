/** Values that a format would change, or that other tools could not read, go into the file as another type. */
import { quoteName } from "../../sql/text.ts";
import { mapScalars, parseType, printType, type TypeTree, typesIn } from "../../sql/types.ts";

export const WIDE_INTEGERS = ["HUGEINT", "UHUGEINT"];
const FLOATS = ["FLOAT", "DOUBLE"];

/** DuckDB would round wide integers to doubles, cut an interval to milliseconds and drop a time's offset. */
const IN_PARQUET = new Map([
  ...WIDE_INTEGERS.map((name) => [name, "DECIMAL(38,0)"] as const),
  ["INTERVAL", "VARCHAR"],
  ["TIME WITH TIME ZONE", "VARCHAR"],
]);

export function storedInParquet(value: string, type: string): string {
  const tree = parseType(type);
  const stored = printType(mapScalars(tree, ({ name, text }) => IN_PARQUET.get(name) ?? text));
  return stored === printType(tree) ? value : `CAST(${value} AS ${stored})`;
}

/** Spark would read DuckDB's `nan` as null. Both read Spark's spelling. */
export function storedInCsv(value: string, type: string): string {
  if (!FLOATS.includes(type)) return value;
  return `CASE WHEN isfinite(${value}) THEN CAST(${value} AS VARCHAR) ELSE ${nonFiniteText(value)} END`;
}

/** DuckDB would write a bare `NaN`, which is not JSON. As in Spark, it and the infinities are strings. */
export function storedInJson(value: string, type: string): string {
  return withQuotedNaNs(value, parseType(type), 0);
}

function withQuotedNaNs(value: string, tree: TypeTree, depth: number): string {
  if (!typesIn(tree).some((each) => each.kind === "scalar" && FLOATS.includes(each.name))) return value;
  const each = (list: string, item: TypeTree): string =>
    `list_transform(${list}, lambda x${depth}: ${withQuotedNaNs(`x${depth}`, item, depth + 1)})`;
  switch (tree.kind) {
    case "scalar":
      return `CASE WHEN isfinite(${value}) THEN to_json(${value}) ELSE to_json(${nonFiniteText(value)}) END`;
    case "list":
      return each(value, tree.item);
    case "map":
      return `map(map_keys(${value}), ${each(`map_values(${value})`, tree.value)})`;
    default: {
      const fields = tree.fields.map(({ name, type }, at) => {
        const field = withQuotedNaNs(`struct_extract_at(${value}, ${at + 1})`, type, depth);
        return tree.kind === "tuple" ? field : `${quoteName(name)} := ${field}`;
      });
      const pack = tree.kind === "tuple" ? "row" : "struct_pack";
      return `CASE WHEN ${value} IS NOT NULL THEN ${pack}(${fields.join(", ")}) END`;
    }
  }
}

function nonFiniteText(value: string): string {
  return `CASE WHEN isnan(${value}) THEN 'NaN' WHEN ${value} > 0 THEN 'Infinity' WHEN ${value} < 0 THEN '-Infinity' END`;
}
