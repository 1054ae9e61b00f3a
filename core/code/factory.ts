/** Compiles the source of a shipped function, once in each worker. */
import { Script } from "node:vm";
import { type FunctionCell, SUPERCLASS } from "./closure.ts";
import { Cache } from "./payloads.ts";

/** Goes before a script's name in stack traces, so that only the driver maps those frames. */
export const SHIPPED_PREFIX = "shipped:";

export type AnyFunction = (...args: unknown[]) => unknown;
/** Makes the function, and a way to set its variables once their values exist: they may include the function. */
type Factory = (superclass: unknown) => [fn: AnyFunction, fill: (values: unknown[]) => void];

const FACTORIES_KEPT = 1024;
const factories = new Cache<Factory>();

/** A method, getter or setter is source only inside an object. This takes it out again. */
const ONLY_MEMBER =
  "(o) => { const d = Object.getOwnPropertyDescriptor(o, Reflect.ownKeys(o)[0]); return d.value ?? d.get ?? d.set; }";

export function factoryOf({ source, isMethod, variables, origin }: FunctionCell): Factory {
  const names = variables.map(([name]) => name).join();
  const [open, close] = isMethod ? ["$only({", "})"] : ["(", ")"];
  // The source starts a line of its own, at the column that it had, so positions in it stay true.
  const code =
    `"use strict"; (($only) => (${SUPERCLASS}) => { ${names && `let ${names};`}` +
    ` return [${open}\n${" ".repeat(origin.column)}${source}\n${close}, ($values) => { [${names}] = $values; }]; })(${ONLY_MEMBER})`;
  const key = `${origin.script}:${origin.line} ${code}`;
  let factory = factories.get(key);
  if (factory === undefined) {
    const options = { filename: SHIPPED_PREFIX + origin.script, lineOffset: origin.line - 1 };
    factory = new Script(code, options).runInThisContext() as Factory;
    factories.set(key, factory, 1, FACTORIES_KEPT);
  }
  return factory;
}
