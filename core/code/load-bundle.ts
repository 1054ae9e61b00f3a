import { createRequire, isBuiltin } from "node:module";
import { isAbsolute, join } from "node:path";
import { compileFunction } from "node:vm";
import { FanwiseError } from "../errors.ts";

/** A bundle imports a native package by this prefix, then the folder that it resolves from, `|` and its name. */
export const NATIVE_PREFIX = "native:";
/** A parameter of the bundle's wrapper, by which its top scope is known. */
const BUNDLE_SCOPE_MARK = "$fanwiseBundle";

export interface LoadedBundle {
  readonly exports: Record<string, unknown>;
  /** Evaluates an expression in the bundle's top scope. */
  evaluate(expression: string): unknown;
}

export type Require = (specifier: string) => unknown;

/** Runs the bundle's top-level code. */
export function loadBundle(source: string, script: string, require: Require): LoadedBundle {
  const module = { exports: {} };
  const wrapper = compileFunction(
    `${source}\n;return function () { return eval(arguments[0]); };`,
    ["exports", "require", "module", BUNDLE_SCOPE_MARK],
    { filename: script },
  );
  const evaluate = wrapper.call(
    module.exports,
    module.exports,
    require,
    module,
    true,
  ) as LoadedBundle["evaluate"];
  return { exports: module.exports, evaluate };
}

/** Loads what a bundle leaves out: Node's own modules, and native packages. */
export function requireExternal(specifier: string): unknown {
  const ours = createRequire(join(import.meta.dirname, "index.js"));
  if (isBuiltin(specifier) || !specifier.startsWith(NATIVE_PREFIX)) return ours(specifier);
  const cut = specifier.lastIndexOf("|");
  const name = specifier.slice(cut + 1);
  const folder = specifier.slice(NATIVE_PREFIX.length, cut);
  // A path from Windows is none on Linux.
  const theirs = isAbsolute(folder) ? [createRequire(join(folder, "index.js"))] : [];
  // On Lambda the job's folder is not there, and the package must come with the function.
  const finder = [...theirs, ours].find((require) => canResolve(require, name));
  if (finder) return finder(name);
  throw new FanwiseError(
    "BAD_JOB",
    `The package ${name} holds machine code, so it cannot travel with the job, and this worker lacks it. ` +
      "Add it to the engine's nodeModules, and deploy again.",
  );
}

function canResolve(require: NodeJS.Require, name: string): boolean {
  try {
    return Boolean(require.resolve(name));
  } catch {
    return false;
  }
}
