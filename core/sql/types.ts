/** Types travel as DuckDB prints them, such as `STRUCT(a INTEGER, "b c" DECIMAL(9,2))[]`. */
import { invariant } from "../errors.ts";
import { quoteName } from "./text.ts";

export interface Column {
  readonly name: string;
  readonly type: string;
}

export type TypeTree =
  /** `name` is the text up to any bracket, such as `DECIMAL` or `TIMESTAMP WITH TIME ZONE`. */
  | { readonly kind: "scalar"; readonly name: string; readonly text: string }
  /** With `size`, a fixed array. */
  | { readonly kind: "list"; readonly item: TypeTree; readonly size?: number }
  | { readonly kind: "map"; readonly key: TypeTree; readonly value: TypeTree }
  /** A tuple's fields have empty names. */
  | { readonly kind: "struct" | "tuple" | "union"; readonly fields: readonly Field[] };

export type Scalar = TypeTree & { readonly kind: "scalar" };

export interface Field {
  readonly name: string;
  readonly type: TypeTree;
}

const TOKEN = /"(?:[^"]|"")*"|'(?:[^']|'')*'|\[\d*\]|[(),]|[^\s"'()[\],]+/g;

export function parseType(text: string): TypeTree {
  const tokens = text.match(TOKEN) ?? [];
  let at = 0;
  const items = <T>(item: () => T): T[] => {
    const all: T[] = [];
    do at++;
    while (tokens[at] !== ")" && all.push(item()) && tokens[at] === ",");
    invariant(tokens[at++] === ")", `${text} is a type`);
    return all;
  };
  const field = (): Field => {
    const name = tokens[at++];
    return { name: name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name, type: type() };
  };
  const base = (): TypeTree => {
    const words: string[] = [];
    while (at < tokens.length && !/^[(),[]/.test(tokens[at])) words.push(tokens[at++]);
    const name = words.join(" ");
    if (tokens[at] !== "(") return { kind: "scalar", name, text: name };
    if (name === "STRUCT") return { kind: "struct", fields: items(field) };
    if (name === "UNION") return { kind: "union", fields: items(field) };
    if (name === "TUPLE") return { kind: "tuple", fields: items(() => ({ name: "", type: type() })) };
    if (name !== "MAP") {
      const modifiers = items(() => tokens[at++]).join(name === "ENUM" ? ", " : ",");
      return { kind: "scalar", name, text: `${name}(${modifiers})` };
    }
    const [key, value] = items(type);
    return { kind: "map", key, value };
  };
  const type = (): TypeTree => {
    let tree = base();
    for (; tokens[at]?.startsWith("["); at++)
      tree = { kind: "list", item: tree, size: Number(tokens[at].slice(1, -1)) || undefined };
    return tree;
  };
  return type();
}

export function printType(tree: TypeTree): string {
  switch (tree.kind) {
    case "scalar":
      return tree.text;
    case "list":
      return `${printType(tree.item)}[${tree.size ?? ""}]`;
    case "map":
      return `MAP(${printType(tree.key)}, ${printType(tree.value)})`;
    case "tuple":
      return `TUPLE(${tree.fields.map(({ type }) => printType(type)).join(", ")})`;
    default: {
      const fields = tree.fields.map(({ name, type }) => `${quoteName(name)} ${printType(type)}`);
      return `${tree.kind.toUpperCase()}(${fields.join(", ")})`;
    }
  }
}

/** A type and all the types inside it. */
export function typesIn(tree: TypeTree): TypeTree[] {
  if (tree.kind === "scalar") return [tree];
  if (tree.kind === "list") return [tree, ...typesIn(tree.item)];
  if (tree.kind === "map") return [tree, ...typesIn(tree.key), ...typesIn(tree.value)];
  return [tree, ...tree.fields.flatMap(({ type }) => typesIn(type))];
}

/** The same shape, with the type that `change` names in place of each scalar. */
export function mapScalars(
  tree: TypeTree,
  change: (scalar: TypeTree & { kind: "scalar" }) => string,
): TypeTree {
  if (tree.kind === "scalar") return parseType(change(tree));
  if (tree.kind === "list") return { ...tree, item: mapScalars(tree.item, change) };
  if (tree.kind === "map")
    return { ...tree, key: mapScalars(tree.key, change), value: mapScalars(tree.value, change) };
  return { ...tree, fields: tree.fields.map(({ name, type }) => ({ name, type: mapScalars(type, change) })) };
}
