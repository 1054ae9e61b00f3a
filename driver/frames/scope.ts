/** Prints expressions over the columns of a shape, and notes which of them are used. */
import {
  type Expression,
  misuse,
  type Output,
  type Reference,
  type Scope,
  type SqlText,
} from "../../core/api/columns/expression.ts";
import { printItem } from "../../core/api/columns/printing.ts";
import { isStruct } from "../../core/sql/kinds.ts";
import { quoteName, quoteText } from "../../core/sql/text.ts";
import { parseType } from "../../core/sql/types.ts";
import { checkedType, sqlLiteral } from "../sql/text/index.ts";
import { find, type Found, isSameName, missing, partsOf, trace } from "./names.ts";
import type { FrameNode, Step } from "./node.ts";
import { allFields, type Field, keysOf, printOrder, ROWS, type Shape, standIn, underNames } from "./shape.ts";
import { printText } from "./sql-text.ts";

export interface ScopeOptions {
  /** Whether a name may mean a column that an earlier step dropped, or an aggregate that it computed. */
  readonly looksBack?: boolean;
  readonly isJoin?: boolean;
  /** The names of the hidden columns that hold a window's random keys. A key that is not there yet is added. */
  readonly drawn?: Map<Expression, string>;
}

const DRAWS = /\b(random|uuid|uuidv4|uuidv7|gen_random_uuid)"?\(/i;

export class FrameScope implements Scope {
  readonly step: Step;
  readonly shape: Shape;
  readonly options: ScopeOptions;
  readonly used = new Map<string, Field>();
  /** Set once SQL is met in which DuckDB must look up names itself, or also expand a star. */
  needs: "names" | "star" | undefined;
  private readonly variables: Pick<Field, "key" | "type">[] = [];
  private readonly bareNames = new Map<string, string>();
  private readonly bySql = new Map<string, Field[]>();

  constructor(step: Step, shape: Shape, options: ScopeOptions = {}) {
    this.step = step;
    this.shape = shape;
    this.options = options;
  }

  use(field: Field): string {
    const sql = quoteName(field.key);
    this.used.set(field.key, field);
    this.bySql.set(sql, [...(this.bySql.get(sql) ?? []), field]);
    return sql;
  }

  /** The field, if the output is no more than that. */
  plain({ sql, name }: Output): Field | undefined {
    const fields = this.bySql.get(sql);
    return fields?.find((field) => field.name === name) ?? fields?.[0];
  }

  /** For `FROM`: the columns used so far, and no rows. */
  standIn(...more: readonly Pick<Field, "key" | "type">[]): string {
    return standIn([...(this.needs === "star" ? this.shape.fields : this.used.values()), ...more]);
  }

  order(): string | undefined {
    const { order } = this.shape;
    if (order === undefined) return undefined;
    for (const field of allFields(this.shape)) if (keysOf(order).includes(field.key)) this.use(field);
    return printOrder(order);
  }

  async columns({ name, of }: Reference): Promise<Required<Output>[]> {
    const shape = of === undefined ? this.shape : await (of as FrameNode).shape(this.step.binder);
    const found =
      /(^|\.)\*$/.test(name) && !shape.fields.some((field) => field.name === name)
        ? star(shape, name)
        : [this.find(shape, name, of)];
    const outputs: Required<Output>[] = [];
    for (const each of found)
      outputs.push(await this.output(of ? { ...each, field: this.follow(of, each.field, name) } : each));
    return outputs;
  }

  async output({ field, name, path }: Found): Promise<Required<Output>> {
    let sql = this.use(field);
    for (const part of path) {
      const type = await this.typeOf(sql);
      if (!/^(STRUCT|MAP)\(|^JSON$/.test(type))
        throw misuse(`${name} is ${type}, and so has no field ${part}.`);
      sql = await printItem(this, sql, quoteText(part));
    }
    return { sql, name: path.at(-1) ?? name };
  }

  async text(text: SqlText): Promise<Output[]> {
    return printText(this, await this.step.check(text));
  }

  async windowKey(expression: Expression): Promise<string> {
    const { drawn } = this.options;
    const name = drawn?.get(expression);
    const field = name && allFields(this.shape).find((each) => each.name === name);
    if (field) return this.use(field);
    const sql = await expression.print(this);
    if (drawn === undefined || !DRAWS.test(sql)) return sql;
    drawn.set(expression, name ?? `${ROWS}_drawn${this.shape.hidden.length}_${drawn.size}`);
    // The step is printed again, once the column is there.
    return "NULL";
  }

  aggregated(name: string): string | undefined {
    const fields = this.options.looksBack
      ? allFields(this.shape).filter(({ formula }) => formula === name)
      : [];
    // Two aggregates may have one name, as when each side of a join has the column.
    return new Set(keysOf(fields)).size === 1 ? this.use(fields[0]) : undefined;
  }

  unqualified(name: string): string {
    return [...this.bareNames].reduce((text, [written, bare]) => text.replaceAll(written, () => bare), name);
  }

  literal(value: unknown): string {
    return sqlLiteral(value);
  }

  type(name: string): Promise<string> {
    return checkedType(this.step.binder.duck, name);
  }

  async typeOf(sql: string): Promise<string> {
    const known = this.plain({ sql }) ?? this.variables.find(({ key }) => key === sql);
    if (known) return known.type;
    if (/^\(+-?\d{1,9}\)+$/.test(sql)) return "INTEGER";
    // Grouped by every column, an expression binds whether or not it has aggregates in it.
    const fields = [...this.mentionedIn(sql), ...this.variables];
    const keys = keysOf(fields).map(quoteName);
    const groups = keys.length > 0 ? ` GROUP BY ${keys.join(", ")}` : "";
    const from = this.needs === "star" ? this.standIn(...this.variables) : standIn(fields);
    return (await this.step.describe(`SELECT ${sql} FROM ${from}${groups}`))[0].type;
  }

  variable(type: string): string {
    const key = `${ROWS}_item${this.variables.length}`;
    this.variables.push({ key, type });
    return key;
  }

  /** Perhaps a few more. Binding each expression of a wide step against all its columns would take cubic time. */
  private mentionedIn(sql: string): Field[] {
    const [used, text] = [[...this.used.values()], sql.toLowerCase()];
    if (this.needs === "star") return used;
    return used.filter(({ key }) => key.includes('"') || text.includes(key.toLowerCase()));
  }

  private find(shape: Shape, name: string, of: object | undefined): Found {
    const found = find(shape, name, of === undefined && this.options.looksBack);
    if (found?.path.length === 0 && found.name !== name) this.bareNames.set(name, found.name);
    if (found) return found;
    throw missing(
      shape,
      name,
      /[ (+*/<=>]/.test(name) ? "Here a string is a name. For SQL, use expr()." : "",
    );
  }

  /** `field` is a column of the DataFrame `of`. */
  private follow(of: object, field: Field, text: string): Field {
    const at = (shape: Shape): Field =>
      allFields(shape).find(({ key, name }) => key === field.key && name === field.name) ??
      find(shape, field.name)?.field ??
      field;
    const found = trace(this.shape, of, at, text) ?? this.shape.fields.find((each) => each === field);
    if (found) return found;
    throw misuse(
      `The column ${text} was taken with col() from a DataFrame that is not among the inputs here, or a step in between has left it behind. Name it with a plain col("${text}").`,
    );
  }
}

/** All columns, those of an alias, or the fields of a struct. */
function star(shape: Shape, text: string): Found[] {
  const all = (fields: readonly Field[]): Found[] =>
    fields.map((field) => ({ field, name: field.name, path: [] }));
  if (text === "*") return all(shape.fields);
  const before = text.slice(0, -2);
  const aliased = [...shape.hidden.flat().filter(({ isJoinKey }) => isJoinKey), ...shape.fields].filter(
    ({ qualifier }) => isSameName(qualifier, partsOf(before).join(".")),
  );
  if (aliased.length > 0) return all(aliased);
  const found = find(shape, before);
  if (found === undefined) throw missing(shape, before, `No DataFrame here has the alias ${before} either.`);
  let type = isStruct(found.field.type) ? parseType(found.field.type) : undefined;
  for (const part of found.path)
    type = type?.kind === "struct" ? type.fields.find(({ name }) => isSameName(name, part))?.type : undefined;
  if (type?.kind !== "struct") throw misuse(`${text} needs ${before} to be a struct or an alias.`);
  return type.fields.map(({ name }) => ({ ...found, path: [...found.path, name] }));
}

/** Runs `print`, and runs it again over columns that go by their names if its SQL turns out to need that. */
export async function printing<T>(
  step: Step,
  input: Shape,
  print: (scope: FrameScope) => Promise<T>,
  options?: ScopeOptions,
): Promise<[T, FrameScope]> {
  let scope = new FrameScope(step, input, options);
  for (let served: FrameScope["needs"]; ;) {
    // What is printed before the need is met may well fail to bind.
    const outcome = await print(scope).then(
      (result) => ({ result }),
      (error: unknown) => ({ error }),
    );
    if (scope.needs === served) {
      if ("error" in outcome) throw outcome.error;
      return [outcome.result, scope];
    }
    served = scope.needs;
    scope = new FrameScope(step, underNames(input, served !== "star"), options);
    scope.needs = served;
  }
}
