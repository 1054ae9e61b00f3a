/**
 * What a job's top-level code made that cannot be copied, such as a package's schema or client. A worker runs
 * that code too, and uses its own.
 */
import { EventEmitter } from "node:events";
import { types } from "node:util";
import type { AnyNode } from "acorn";
import type { Variable } from "eslint-scope";
import type { Shared } from "../../core/code/closure.ts";
import { shapeOf } from "../../core/code/shape.ts";
import { classNameOf } from "../../core/codec/tags.ts";
import { hasPrivateFields } from "./inspector.ts";
import { holds, nodeOf } from "./syntax.ts";

/** Code that mentions one of these may come out differently on a worker. */
const UNREPEATABLE =
  /\b(Date\.now|Date\(\)|random|randomUUID|randomBytes|randomInt|getRandomValues|performance|process)\b|new Date\(\)/;
/** Levels of properties below a variable, as in `schemas.orders.row`. */
const DEPTH_MAX = 3;
/** An object with more members is a table of data. */
const MEMBERS_MAX = 500;
const PLACES_MAX = 20_000;

export interface TopLevelCode {
  readonly source: string;
  variables(): readonly Variable[];
  evaluate(expression: string): unknown;
}

export class TopLevel {
  private readonly code: TopLevelCode;
  private readonly places = new Map<unknown, readonly string[]>();

  /** `values` are the user's variables before the job's body has run, which is how a worker finds them. */
  constructor(code: TopLevelCode, values: readonly (readonly [name: string, value: unknown])[]) {
    this.code = code;
    for (const [name, value] of values) this.note(value, [name]);
    // A map's iterator also visits what is added on the way.
    for (const [holder, place] of this.places) {
      if (place.length > DEPTH_MAX || this.places.size > PLACES_MAX) break;
      for (const [name, member] of membersOf(holder as object)) this.note(member, [...place, name]);
    }
  }

  /** Where a worker will have built its own. Nowhere, unless there is good reason to trust that the two are alike. */
  findRebuilt(value: object): Shared | undefined {
    const [name, ...path] = this.places.get(value) ?? [];
    const variable = name && this.code.variables().find((candidate) => candidate.name === name);
    const used = new Set<Variable>();
    if (!variable || value instanceof EventEmitter || !this.isRepeatable(variable, used)) return undefined;
    if (typeof value !== "function" && hasPrivateFields(value)) return undefined;
    // A function that was handed to the package reads the worker's variables, which the body has not changed.
    const shapes = [...used].flatMap(({ name }): [string, string][] => {
      const held = this.code.evaluate(name);
      return isData(held) && !name.startsWith("import_") ? [[name, shapeOf(held)]] : [];
    });
    if (typeof value !== "function")
      shapes.push([name + path.map((step) => `[${JSON.stringify(step)}]`).join(""), shapeOf(value)]);
    return { kind: "bundle", expression: name, path, shapes };
  }

  private note(value: unknown, place: readonly string[]): void {
    if (Object(value) === value && !this.places.has(value)) this.places.set(value, place);
  }

  /** Adds the variables that the declaration uses, and theirs in turn, to `used`. */
  private isRepeatable(variable: Variable, used: Set<Variable>): boolean {
    const declaration = variable.defs[0].node as AnyNode;
    if (variable.references.some((reference) => reference.isWrite() && !reference.init)) return false;
    if (UNREPEATABLE.test(this.code.source.slice(declaration.start, declaration.end))) return false;
    // Callbacks have their own copy of each class, so `instanceof` would fail on what the worker's makes.
    if (declaration.type === "VariableDeclarator" && declaration.init?.type === "ClassExpression")
      return false;
    return this.code
      .variables()
      .filter(({ references }) =>
        references.some((reference) => !reference.init && holds(declaration, nodeOf(reference).start)),
      )
      .every((other) => used.has(other) || this.isRepeatable(other, used.add(other)));
  }
}

function membersOf(holder: object): [string, unknown][] {
  if (typeof holder === "function" || types.isProxy(holder) || ArrayBuffer.isView(holder)) return [];
  if (Array.isArray(holder) && holder.length > MEMBERS_MAX) return [];
  const names = Object.keys(holder);
  if (names.length > MEMBERS_MAX) return [];
  return names.map((name) => [name, Object.getOwnPropertyDescriptor(holder, name)?.value]);
}

function isData(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return typeof value !== "function";
  return ["", "Array", "Map", "Set", "Date"].includes(classNameOf(value)) || ArrayBuffer.isView(value);
}
