/** A job's bundle as loaded on the driver: which of its code is the user's, and what a worker can find by name. */
import type { Variable } from "eslint-scope";
import type { Shared } from "../../core/code/closure.ts";
import type { LoadedBundle } from "../../core/code/load-bundle.ts";
import { invariant } from "../../core/errors.ts";
import type { Bundle } from "../bundle/bundle.ts";
import { type Internals, internalsOf } from "./inspector.ts";
import { Registry } from "./registry.ts";
import { blanked, nodeOf, type Parsed, parseWithScopes } from "./syntax.ts";
import { TopLevel } from "./top-level.ts";

const WRAPPER_NAMES = ["exports", "module", "require", "arguments"];

export class JobCode {
  readonly bundle: Bundle;
  readonly scriptId: string;
  private readonly loaded: LoadedBundle;
  /** What the packages had made once the top-level code had run, as it will have on a worker. */
  private readonly libraries: Registry;
  private readonly rebuilt: TopLevel;
  private parsed: Parsed | undefined;

  /** `libraries` holds the native packages, which are not in the bundle. */
  constructor(bundle: Bundle, loaded: LoadedBundle, libraries: Registry) {
    this.bundle = bundle;
    this.loaded = loaded;
    this.libraries = libraries;
    const { position, scopes } = this.evaluator();
    this.scriptId = position.scriptId;
    const hasLibraries = bundle.regions.some(({ isLibrary }) => isLibrary);
    const names = hasLibraries ? this.ownVariables.map(({ name }) => name) : Object.keys(scopes[0]);
    this.rebuilt = new TopLevel(
      { source: bundle.source, variables: () => this.ownVariables, evaluate: loaded.evaluate },
      names.filter((name) => !WRAPPER_NAMES.includes(name)).map((name) => [name, scopes[0][name]]),
    );
    if (hasLibraries) this.indexLibraries(new Set([...WRAPPER_NAMES, ...names]));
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

  findInLibraries(value: unknown): Shared | undefined {
    return this.libraries.findUnchanged(value);
  }

  findRebuilt(value: object): Shared | undefined {
    return this.rebuilt.findRebuilt(value);
  }

  private get ownVariables(): Variable[] {
    return this.ownCode.scopes.scopes.find(({ type }) => type === "module")?.variables ?? [];
  }

  /** Its innermost scope is a snapshot of the bundle's top scope. */
  private evaluator(): Internals & { kind: "written" } {
    const internals = internalsOf(this.loaded.evaluate);
    invariant(internals.kind === "written", "a bundle's evaluator is plain code");
    return internals;
  }

  private indexLibraries(own: ReadonlySet<string>): void {
    const roots: [expression: string, value: unknown][] = [];
    let inits = "";
    // A CommonJS package hides in a function that gives its exports, and one that is imported late in a function
    // that fills its variables.
    const mentioned = this.ownCode.scopes.globalScope?.through.map((reference) => nodeOf(reference).name);
    for (const name of new Set(mentioned?.filter((each) => /^(require|init)_/.test(each)))) {
      try {
        roots.push([`${name}()`, this.loaded.evaluate(`${name}()`)]);
        if (name.startsWith("init_")) inits += `${name}(), `;
      } catch {
        // The job loads this package late, if at all, and will meet the fault then.
      }
    }
    for (const [name, value] of Object.entries(this.evaluator().scopes[0]))
      if (!own.has(name)) roots.push([inits + name, value]);
    this.libraries.add(roots.map(([expression, value]) => [value, { kind: "bundle", expression, path: [] }]));
  }
}
