/** Lines of JSON put together as text. DuckDB's writer would print a `JSON` value anew, and round its long numbers. */
import { quoteText } from "../../sql/text.ts";
import { parseType, printType, type TypeTree, typesIn } from "../../sql/types.ts";
import { storedInJson } from "./stored-values.ts";

/** Outside strings: space, and the comma before a closing bracket that DuckDB allows. */
const SLACK = String.raw`("(?:[^"\\]|\\.)*")|,\s*([\]}])|\s+`;

interface Member {
  readonly name: string;
  readonly type: string;
  readonly sql: string;
}

export function holdsJson(type: string): boolean {
  return typesIn(parseType(type)).some((tree) => tree.kind === "scalar" && tree.name === "JSON");
}

export function objectText(members: readonly Member[], depth = 0): string {
  const parts = members.map(
    ({ name, type, sql }) =>
      `${quoteText(`${JSON.stringify(name)}:`)}, ${textOf(sql, parseType(type), depth)}`,
  );
  return `concat('{', ${parts.join(", ',', ")}, '}')`;
}

function textOf(value: string, tree: TypeTree, depth: number): string {
  return `CASE WHEN ${value} IS NULL THEN 'null' ELSE ${filledText(value, tree, depth)} END`;
}

function filledText(value: string, tree: TypeTree, depth: number): string {
  const [type, each] = [printType(tree), `j${depth}`];
  const joined = (list: string, item: string): string =>
    `array_to_string(list_transform(${list}, lambda ${each}: ${item}), ',')`;
  if (!holdsJson(type) || tree.kind === "tuple")
    return `CAST(to_json(${storedInJson(value, type)}) AS VARCHAR)`;
  switch (tree.kind) {
    case "scalar":
      return `regexp_replace(CAST(${value} AS VARCHAR), ${quoteText(SLACK)}, '\\1\\2', 'g')`;
    case "list":
      return `concat('[', ${joined(value, textOf(each, tree.item, depth + 1))}, ']')`;
    case "map": {
      const key = `CAST(to_json(CAST(${each}.key AS VARCHAR)) AS VARCHAR)`;
      const entry = `concat(${key}, ':', ${textOf(`${each}.value`, tree.value, depth + 1)})`;
      return `concat('{', ${joined(`map_entries(${value})`, entry)}, '}')`;
    }
    default:
      return objectText(
        tree.fields.map(({ name, type }, at) => ({
          name,
          type: printType(type),
          sql: `struct_extract_at(${value}, ${at + 1})`,
        })),
        depth,
      );
  }
}
