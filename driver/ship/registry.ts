/** Knows, by identity, the functions and objects of which every worker has its own copy. */
import { createRequire, isBuiltin } from "node:module";
import { types } from "node:util";
import * as api from "../../core/api/index.ts";
import type { Shared } from "../../core/code/closure.ts";
import { isPlainPrototype } from "../../core/codec/tags.ts";

/** Levels of properties below a root, as in `Array.prototype.slice`. */
const DEPTH_MAX = 3;
const ENTRIES_MAX = 100_000;

export class Registry {
  private readonly entries = new Map<unknown, Shared>();

  find(value: unknown): Shared | undefined {
    return this.entries.get(value);
  }

  /** Adds the roots and their members, level by level so that each gets its shortest path. */
  add(roots: readonly (readonly [value: unknown, cell: Shared])[]): void {
    const visited = new Set<unknown>();
    let level = roots;
    for (let depth = 0; depth <= DEPTH_MAX; depth++) {
      const next: [unknown, Shared][] = [];
      for (const [value, cell] of level) {
        if (visited.has(value) || !isEquipment(value) || visited.add(value).size > ENTRIES_MAX) continue;
        if (!this.entries.has(value)) this.entries.set(value, cell);
        if (depth === DEPTH_MAX || typeof value === "symbol") continue;
        for (const [name, member] of membersOf(value as object, depth === 0 && cell.kind === "bundle")) {
          // What the program itself put on the global object is not there in a worker.
          if (value !== globalThis || !isProgramGlobal(name))
            next.push([member, { ...cell, path: [...cell.path, name] }]);
        }
      }
      level = next;
    }
  }
}

/** Plain data is left out: it is better copied, since the driver may have changed it. */
function isEquipment(value: unknown): boolean {
  if (typeof value === "function" || typeof value === "symbol" || value === process.env) return true;
  if (typeof value !== "object" || value === null || types.isProxy(value)) return false;
  if (Array.isArray(value) || ArrayBuffer.isView(value) || types.isMap(value) || types.isSet(value))
    return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype !== null && !isPlainPrototype(prototype))
    return !types.isDate(value) && !types.isRegExp(value);
  return Object.values(Object.getOwnPropertyDescriptors(value)).some(
    (field) => field.get ?? typeof field.value === "function",
  );
}

/** A getter may load a module or print a warning, so only those of a package's exports are called. */
function* membersOf(value: object, isExports: boolean): Generator<[string, unknown]> {
  const callsGetters = isExports || Object.hasOwn(value, "__esModule");
  for (const name of Object.getOwnPropertyNames(value)) {
    const field = Object.getOwnPropertyDescriptor(value, name);
    try {
      if (field?.get && callsGetters && field.enumerable) yield [name, field.get.call(value)];
      else if (Object(field?.value) === field?.value || typeof field?.value === "symbol")
        yield [name, field?.value];
    } catch {
      // A member that cannot be read cannot have been captured either.
    }
  }
}

/** Assignment makes an enumerable property. Of the language's and Node's globals, only these are such. */
const ENUMERABLE_GLOBALS =
  /^(global|(set|clear)(Immediate|Interval|Timeout)|queueMicrotask|structuredClone|atob|btoa|performance|fetch|crypto|navigator|(local|session)Storage|console|process)$/;

export function isProgramGlobal(name: string): boolean {
  return Object.prototype.propertyIsEnumerable.call(globalThis, name) && !ENUMERABLE_GLOBALS.test(name);
}

let platform: { registry: Registry; modules: number } | undefined;

/** Looks among fanwise's exports, the globals, and those of Node's modules that have been loaded. */
export function findInPlatform(value: unknown): Shared | undefined {
  const loaded = (process as unknown as { moduleLoadList: string[] }).moduleLoadList;
  if (platform?.modules !== loaded.length) {
    const require = createRequire(process.execPath);
    const names = loaded.map((entry) => `node:${entry.replace("NativeModule ", "")}`).filter(isBuiltin);
    const registry = platform?.registry ?? new Registry();
    registry.add([
      ...Object.entries(api).map(([name, member]) => [member, { kind: "api", path: [name] }] as const),
      [globalThis, { kind: "global", path: [] }],
      [process, { kind: "global", path: ["process"] }],
      // The module cache leads to the program's own modules.
      ...names
        .filter((name) => name !== "node:module")
        .map((specifier) => [require(specifier), { kind: "require", specifier, path: [] }] as const),
    ]);
    platform = { registry, modules: loaded.length };
  }
  return platform.registry.find(value);
}
