/** Types and schemas as users write them, in DuckDB's words or Spark's. */
import type { Duck } from "../../../core/duck/engine.ts";
import { duckMessage } from "../../../core/duck/errors.ts";
import { FanwiseError } from "../../../core/errors.ts";
import { preview } from "../../../core/operators/operator.ts";
import { foldName, quoteName } from "../../../core/sql/text.ts";
import type { Column } from "../../../core/sql/types.ts";

/** `{ id: "BIGINT" }`, `"id BIGINT, name STRING"`, or what `schema()` gave. */
export type Schema = string | Readonly<Record<string, string>> | readonly Column[];

/** DuckDB itself knows Spark's other names, such as `string`, `long` and `binary`. */
const OTHER_NAMES = new Map([
  ["byte", "TINYINT"],
  ["number", "DOUBLE"],
  ["timestamp_ltz", "TIMESTAMPTZ"],
  ["timestamp_ntz", "TIMESTAMP"],
]);
const TOKEN = /"(?:[^"]|"")*"|`(?:[^`]|``)*`|'(?:[^']|'')*'|\[\s*\d*\s*\]|[\p{L}\p{M}\p{N}_]+|\S/gu;
const WORD = /^[\p{L}\p{M}\p{N}_]+$/u;

/** The type as DuckDB prints it. */
export async function checkedType(duck: Duck, type: string): Promise<string> {
  const [checked] = await bound(duck, [typeOf(type, "")], [""]);
  return checked;
}

export async function checkedSchema(duck: Duck, schema: Schema): Promise<Column[]> {
  const columns = columnsOf(schema);
  if (columns.length === 0) throw badArgument("A schema needs at least one column.");
  const seen = new Set<string>();
  for (const { name } of columns) {
    if (name === "" || /[\0\p{Surrogate}]/u.test(name))
      throw badArgument(`${preview(name)} cannot be the name of a column.`);
    if (seen.has(foldName(name)))
      throw badArgument(`The schema has the column ${name} twice. Names ignore case.`);
    seen.add(foldName(name));
  }
  const types = await bound(
    duck,
    columns.map(({ type }) => type),
    columns.map(({ name }) => placeOf(name)),
  );
  return columns.map(({ name }, at) => ({ name, type: types[at] }));
}

function columnsOf(schema: unknown): Column[] {
  if (typeof schema === "string") {
    const reader = new TypeReader(schema, 'a schema such as "id BIGINT, name VARCHAR"');
    return reader.whole(reader.fields());
  }
  const given = Array.isArray(schema)
    ? (schema as Column[])
    : Object.entries(schema ?? {}).map(([name, type]) => ({ name, type: type as string }));
  if (typeof schema === "object" && given.every((column) => typeof column?.name === "string"))
    return given.map(({ name, type }) => ({ name, type: typeOf(type, placeOf(name)) }));
  throw badArgument(
    `A schema is text such as "id BIGINT" or an object such as { id: "BIGINT" }, but got ${preview(schema)}.`,
  );
}

function typeOf(text: string, place: string): string {
  const expected = `a type such as "BIGINT" or "VARCHAR[]"${place}`;
  if (typeof text !== "string") throw badArgument(`Expected ${expected}, but got ${preview(text)}.`);
  const reader = new TypeReader(text, expected);
  return reader.whole(reader.type());
}

async function bound(duck: Duck, types: readonly string[], places: readonly string[]): Promise<string[]> {
  try {
    return (
      await duck.all<string[]>(`SELECT ${types.map((type) => `typeof(CAST(NULL AS ${type}))`).join(", ")}`)
    )[0];
  } catch (error) {
    if (types.length > 1) for (const [at, type] of types.entries()) await bound(duck, [type], [places[at]]);
    const reason = duckMessage(error)
      .replace(/^\w+ Error: /, "")
      .replaceAll("\n", " ");
    throw badArgument(`${types[0]}${places[0]} is not a type. ${reason}`);
  }
}

/** Builds DuckDB's spelling from words, numbers and quoted text alone, so that nothing else can ride along. */
class TypeReader {
  private readonly text: string;
  private readonly expected: string;
  private readonly tokens: readonly string[];
  private at = 0;

  constructor(text: string, expected: string) {
    this.text = text;
    this.expected = expected;
    this.tokens = text.match(TOKEN) ?? [];
  }

  whole<T>(read: T): T {
    if (this.at < this.tokens.length) throw this.error();
    return read;
  }

  /** As in Spark's readers, `NOT NULL` is taken and not enforced. */
  fields(): Column[] {
    return this.list(() => {
      const token = this.take(/^(["`]).+\1$|^[\p{L}\p{M}\p{N}_]+$/su);
      const name = WORD.test(token) ? token : token.slice(1, -1).replaceAll(token[0].repeat(2), token[0]);
      this.skip(/^:$/);
      const type = this.type();
      if (this.skip(/^not$/i)) this.take(/^null$/i);
      if (this.skip(/^comment$/i)) this.take(/^'/);
      return { name, type };
    });
  }

  type(): string {
    let type = this.take(/^[a-z]\w*$|^"NULL"$/i);
    const name = foldName(type);
    const open = this.skip(/^[(<]$/);
    if (open === undefined) type = OTHER_NAMES.get(name) ?? type;
    else {
      type = this.bracketed(name);
      this.take(open === "(" ? /^\)$/ : /^>$/);
    }
    for (let word; (word = this.skip(/^(precision|varying|with|without|time|zone)$/i));) {
      type += ` ${word}`;
      if (this.skip(/^\($/)) type += `(${this.take(/^\d+$/)}${this.take(/^\)$/)}`;
    }
    for (let size; (size = this.skip(/^\[.*\]$/s));) type += size;
    return type;
  }

  private bracketed(name: string): string {
    switch (name) {
      case "array":
      case "list":
        return `${this.type()}[]`;
      case "map":
      case "tuple":
        return `${name}(${this.list(() => this.type()).join(", ")})`;
      case "row":
      case "struct":
      case "union":
        return `${name}(${this.fields()
          .map((field) => `${quoteName(field.name)} ${field.type}`)
          .join(", ")})`;
      default:
        return `${name}(${this.list(() => this.take(/^\d+$|^'.*'$/s)).join(", ")})`;
    }
  }

  private list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.skip(/^,$/)) items.push(item());
    return items;
  }

  private skip(pattern: RegExp): string | undefined {
    return this.at < this.tokens.length && pattern.test(this.tokens[this.at])
      ? this.tokens[this.at++]
      : undefined;
  }

  private take(pattern: RegExp): string {
    const token = this.skip(pattern);
    if (token === undefined) throw this.error();
    return token;
  }

  private error(): FanwiseError {
    const fault =
      this.at < this.tokens.length ? `has an unexpected ${this.tokens[this.at]}` : "ends too soon";
    return badArgument(`Expected ${this.expected}, but ${preview(this.text)} ${fault}.`);
  }
}

function placeOf(column: string): string {
  return ` for the column ${column}`;
}

function badArgument(message: string): FanwiseError {
  return new FanwiseError("BAD_ARGUMENT", message);
}
