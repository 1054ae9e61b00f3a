import { quoteText } from "../../../sql/text.ts";
import { mapScalars, parseType, printType, type TypeTree } from "../../../sql/types.ts";
import { exactPattern, EXPONENT_MAX, EXPONENTIAL, isFixedPoint } from "../text/exact.ts";
import { matches } from "./forms.ts";

/** Moves the point in place of an exponent, with which DuckDB's cast may overrun a decimal's width. */
export function writtenOut(text: string, type: string): string {
  if (!isFixedPoint(type)) return text;
  const zeros = `repeat('0', ${EXPONENT_MAX})`;
  const digits = `${zeros} || p.whole || p.places || ${zeros}`;
  const point = `${EXPONENT_MAX} + strlen(p.whole) + CAST(p.exponent AS INTEGER)`;
  const parts = `regexp_extract(${text}, ${quoteText(EXPONENTIAL)}, ['sign', 'whole', 'places', 'exponent'])`;
  const plain = `p.sign || '0' || ltrim(left(${digits}, ${point}), '0') || '.' || rtrim(substr(${digits}, ${point} + 1), '0')`;
  return `CASE WHEN (contains(${text}, 'E') OR contains(${text}, 'e')) AND regexp_matches(${text}, ${quoteText(EXPONENTIAL)})
    THEN list_transform([${parts}], lambda p: ${plain})[1] ELSE ${text} END`;
}

/** Conditions under which a cast of the text changes no value, at any depth. */
export function exactTests(text: string, type: string): string[] {
  const tree = parseType(type);
  if (tree.kind !== "scalar") {
    const parts = `TRY(CAST(${text} AS ${printType(mapScalars(tree, () => "VARCHAR"))}))`;
    return partTests(parts, tree, 0);
  }
  const pattern = exactPattern(type);
  return pattern ? [matches(text, pattern)] : [];
}

/** `value` has the shape of `tree`, with text in place of each scalar. */
function partTests(value: string, tree: TypeTree, depth: number): string[] {
  const each = (list: string, item: TypeTree): string[] =>
    partTests(`x${depth}`, item, depth + 1).map(
      (test) => `list_bool_and(list_transform(${list}, lambda x${depth}: ${test})) IS NOT FALSE`,
    );
  switch (tree.kind) {
    case "scalar":
      return exactTests(value, tree.text).map((test) => `${test} IS NOT FALSE`);
    case "list":
      return each(value, tree.item);
    case "map":
      return [...each(`map_keys(${value})`, tree.key), ...each(`map_values(${value})`, tree.value)];
    case "union":
      return [];
    default:
      return tree.fields.flatMap(({ type }, at) =>
        partTests(`struct_extract_at(${value}, ${at + 1})`, type, depth),
      );
  }
}
