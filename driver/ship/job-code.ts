/** A job's bundle as loaded on the driver: which of its code is the user's, and what a worker can find by name. */
import { EventEmitter } from "node:events";
import type { AnyNode } from "acorn";
import type { Variable } from "eslint-scope";
import type { Shared } from "../../core/code/closure.ts";
import type { LoadedBundle } from "../../core/code/load-bundle.ts";
import { shapeOf } from "../../core/code/shape.ts";
import { invariant } from "../../core/errors.ts";
import type { Bundle } from "../bundle/bundle.ts";
import { hasPrivateFields, internalsOf } from "./inspector.ts";
import { Registry } from "./registry.ts";
import { blanked, holds, nodeOf, type Parsed, parseWithScopes } from "./syntax.ts";

/** Code that mentions one of these may come out differently on a worker. */
const UNREPEATABLE =
  /\b(Date\.now|Date\(\)|random|randomUUID|randomBytes|randomInt|getRandomValues|performance|process)\b|new Date\(\)/;

export class JobCode {
  readonly bundle: Bundle;
  readonly scriptId: string;
  /** What the packages had made once the top-level code had run, as it will have on a worker. */
  readonly libraries = new Registry();
  private readonly loaded: LoadedBundle;
  private parsed: Parsed | undefined;

  constructor(bundle: Bundle, loaded: LoadedBundle) {
    this.bundle = bundle;
    this.loaded = loaded;
    const internals = internalsOf(loaded.evaluate);
    invariant(internals.kind === "written", "a bundle's evaluator is plain code");
    this.scriptId = internals.position.scriptId;
    if (bundle.regions.some(({ isLibrary }) => isLibrary)) this.indexLibraries(internals.scopes[0]);
  }

  authorOf(line: number): "user" | "library" | "bundler" {
    const region = this.bundle.regions.findLast((candidate) => candidate.line <= line);
    return region === undefined ? "bundler" : region.isLibrary ? "library" : "user";
  }

  /** The bundle with its packages blanked out, which is much quicker to parse. */
  get ownCode(): Parsed {
    if (this.parsed) return this.parsed;
    const { source, regions } = this.bundle;
    const lines = source.split("\n");
    for (const [at, { line, isLibrary }] of regions.entries()) {
      if (isLibrary)
        for (let i = line; i < (regions[at + 1]?.line ?? lines.length); i++) lines[i] = blanked(lines[i]);
    }
    return (this.parsed = parseWithScopes(lines.join("\n"), {
      allowReturnOutsideFunction: true,
      locations: true,
    }));
  }

  /** The values of the user's top-level variables, by name. */
  *topLevel(): Generator<[Variable, unknown]> {
    for (const variable of this.ownVariables) yield [variable, this.loaded.evaluate(variable.name)];
  }

  /**
   * For something that cannot be copied, such as a package's client: the top-level variable under which a worker
   * will have built its own. There is none unless there is good reason to trust that the two are alike.
   */
  findRebuilt(value: object): Shared | undefined {
    const [variable] = [...this.topLevel()].find(([, held]) => held === value) ?? [];
    if (variable === undefined || value instanceof EventEmitter || !this.isRepeatable(variable, new Set()))
      return undefined;
    if (typeof value === "function") return { kind: "bundle", expression: variable.name, path: [] };
    return hasPrivateFields(value)
      ? undefined
      : { kind: "bundle", expression: variable.name, path: [], shape: shapeOf(value) };
  }

  private get ownVariables(): Variable[] {
    return this.ownCode.scopes.scopes.find(({ type }) => type === "module")?.variables ?? [];
  }

  private isRepeatable(variable: Variable, visited: Set<Variable>): boolean {
    if (visited.has(variable)) return true;
    visited.add(variable);
    const declaration = variable.defs[0].node as AnyNode;
    if (variable.references.some((reference) => reference.isWrite() && !reference.init)) return false;
    if (UNREPEATABLE.test(this.bundle.source.slice(declaration.start, declaration.end))) return false;
    return this.ownVariables
      .filter(({ references }) => references.some((reference) => holds(declaration, nodeOf(reference).start)))
      .every((used) => this.isRepeatable(used, visited));
  }

  private indexLibraries(topScope: Record<string, unknown>): void {
    const own = new Set([
      "exports",
      "module",
      "require",
      "arguments",
      ...this.ownVariables.map(({ name }) => name),
    ]);
    const names = Object.keys(topScope).filter((name) => !own.has(name));
    const roots = names.map((name): [string, unknown] => [name, topScope[name]]);
    // A CommonJS package hides in a function, which gives its exports.
    for (const name of new Set(
      this.ownCode.scopes.globalScope?.through.map((reference) => nodeOf(reference).name),
    )) {
      try {
        if (name.startsWith("require_")) roots.push([`${name}()`, this.loaded.evaluate(`${name}()`)]);
      } catch {
        // The job loads this package late, if at all, and will meet the fault then.
      }
    }
    this.libraries.add(roots.map(([expression, value]) => [value, { kind: "bundle", expression, path: [] }]));
  }
}
