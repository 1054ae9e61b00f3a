/** Finds the column that a name means, by Spark's rules. */
import { misuse } from "../../core/api/columns/expression.ts";
import { FanwiseError } from "../../core/errors.ts";
import { quoteName } from "../../core/sql/text.ts";
import { allFields, type Field, type Shape } from "./shape.ts";

const NAMES_SHOWN = 30;

export interface Found {
  readonly field: Field;
  /** As the user wrote it. */
  readonly name: string;
  /** Fields of structs, below it. */
  readonly path: readonly string[];
}

export const isSameName = (a: string | undefined, b: string): boolean =>
  a === b || (a?.length === b.length && a.toLowerCase() === b.toLowerCase());

/** Cuts a name at the dots that are outside backticks. */
export function partsOf(name: string): string[] {
  const parts = name.match(/(?<=^|\.)(?:`(?:[^`]|``)*`(?=\.|$)|[^.]*)/g) ?? [name];
  return parts.map((part) => (/^`.*`$/s.test(part) ? part.slice(1, -1).replaceAll("``", "`") : part));
}

/** Those of exactly this name, or else those that differ only in case. */
export function named(fields: readonly Field[], name: string): Field[] {
  const all = fields.filter((field) => isSameName(field.name, name));
  return all.some((field) => field.name === name) ? all.filter((field) => field.name === name) : all;
}

/** A column whose name has dots in it comes before `alias.name`, and that before `struct.field`. */
export function find(shape: Shape, text: string, looksBack = false): Found | undefined {
  const field = only(named(shape.fields, text), text);
  return field
    ? { field, name: text, path: [] }
    : findParts(shape, partsOf(text), looksBack, !text.includes("`"));
}

export function findParts(
  shape: Shape,
  parts: readonly string[],
  looksBack: boolean,
  joinsParts = false,
): Found | undefined {
  for (const [level, group] of [shape.fields, ...shape.hidden].entries()) {
    for (const start of level === 0 || looksBack ? [1, 0] : [1]) {
      const fields = start === 0 ? group : group.filter(({ qualifier }) => isSameName(qualifier, parts[0]));
      for (let end = joinsParts ? parts.length : Math.min(start + 1, parts.length); end > start; end--) {
        const name = parts.slice(start, end).join(".");
        const field = only(named(fields, name), parts.join("."));
        if (field) return { field, name, path: parts.slice(end) };
      }
    }
  }
  return undefined;
}

export function fieldNamed(shape: Shape, name: string): Field {
  const found = find(shape, name);
  if (found === undefined || found.path.length > 0 || !shape.fields.includes(found.field))
    throw missing(shape, name);
  return found.field;
}

/** What has become of a column of an earlier DataFrame. `pick` chooses it from that DataFrame's own shape. */
export function trace(
  shape: Shape,
  owner: object,
  pick: (own: Shape) => Field,
  text: string,
): Field | undefined {
  let original: Field | undefined;
  const known = new Map<Shape, string[]>();
  const keysIn = (at: Shape): string[] => {
    if (at.owner === owner) return [(original = pick(at)).key];
    let keys = known.get(at);
    if (keys) return keys;
    // In `df.join(df.filter(…))`, both sides have the columns of `df`, but only one side is `df`.
    const direct = at.inputs.filter((input) => input.shape.owner === owner);
    keys = (direct.length > 0 ? direct : at.inputs).flatMap((input) =>
      keysIn(input.shape).flatMap((key) => (input.keys ? (input.keys.get(key) ?? []) : key)),
    );
    const present = keys.length > 0 ? allFields(at) : [];
    known.set(at, (keys = [...new Set(keys)].filter((key) => present.some((field) => field.key === key))));
    return keys;
  };
  const keys = keysIn(shape);
  const all = allFields(shape).filter(({ key }) => keys.includes(key));
  const same = all.filter((field) => field.name === original?.name);
  const visible = same.filter((field) => shape.fields.includes(field));
  return only([visible, same].find((fields) => fields.length > 0) ?? all, text);
}

function only(fields: readonly Field[], text: string): Field | undefined {
  if (fields.every(({ key }) => key === fields[0].key)) return fields[0];
  const isAliased = new Set(fields.map(({ qualifier }) => qualifier ?? "")).add("").size > fields.length;
  const remedy = isAliased
    ? `Write ${fields.map(shown).join(" or ")}.`
    : `Give each side of the join an alias, as in df.as("a"), and write col("a.${fields[0].name}"). Or join by name, which keeps one of them.`;
  throw new FanwiseError(
    "BAD_ARGUMENT",
    `The column ${text} is ambiguous: ${fields.length} columns fit. ${remedy}`,
  );
}

/** It starts as DuckDB's own message does, which tells the driver that no guess at a type is to blame. */
export function missing({ fields }: Shape, name: string, hint = ""): FanwiseError {
  const closeness = (field: Field): number =>
    -[...field.name.toLowerCase().matchAll(/(?=(..))/g)].filter(([, pair]) =>
      name.toLowerCase().includes(pair),
    ).length;
  const listed =
    fields.length > NAMES_SHOWN
      ? fields.toSorted((a, b) => closeness(a) - closeness(b)).slice(0, NAMES_SHOWN)
      : fields;
  const more = fields.length > NAMES_SHOWN ? ` and ${fields.length - NAMES_SHOWN} more` : "";
  return misuse(
    `Binder Error: Referenced column ${quoteName(name)} not found. The columns are ${listed.map(shown).join(", ")}${more}.${hint && ` ${hint}`}`,
  );
}

function shown({ qualifier, name }: Field): string {
  return qualifier === undefined ? name : `${qualifier}.${name}`;
}
