import { type Column, parseType, type TypeTree } from "../../core/sql/types.ts";

/** The tree that Spark's `printSchema` draws, with DuckDB's names for the types. */
export function schemaText(columns: readonly Column[]): string {
  return `root\n${columns.map(({ name, type }) => branch(name, parseType(type), " |")).join("")}`;
}

function branch(name: string, type: TypeTree, indent: string): string {
  const below = partsOf(type).map((part) => branch(part.name, part.type, `${indent}    |`));
  return `${indent}-- ${name}: ${type.kind === "scalar" ? type.text : type.kind.toUpperCase()}\n${below.join("")}`;
}

function partsOf(type: TypeTree): readonly { name: string; type: TypeTree }[] {
  if (type.kind === "scalar") return [];
  if (type.kind === "list") return [{ name: "element", type: type.item }];
  if (type.kind !== "map") return type.fields;
  return [
    { name: "key", type: type.key },
    { name: "value", type: type.value },
  ];
}
