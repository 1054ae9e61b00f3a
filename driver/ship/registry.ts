/** Knows, by identity, the functions and objects of which every worker has its own copy. */
import { createRequire, isBuiltin } from "node:module";
import { types } from "node:util";
import * as api from "../../core/api/index.ts";
import type { Shared } from "../../core/code/closure.ts";
import { isPlainPrototype, Untravellable } from "../../core/codec/tags.ts";

/** Levels of properties below a root, as in `Array.prototype.slice`. */
const DEPTH_MAX = 3;
const ENTRIES_MAX = 100_000;

export class ChangedSetting extends Untravellable {}

export class Registry {
  private readonly entries = new Map<unknown, Shared>();
  /** The fields of each entry that were no objects when it was added, such as a package's precision. */
  private readonly settings = new Map<unknown, [string, unknown][]>();

  find(value: unknown): Shared | undefined {
    return this.entries.get(value);
  }

  /** Throws `Untravellable` if the driver has since changed a setting, which the worker's copy would lack. */
  findUnchanged(value: unknown): Shared | undefined {
    const [changed] =
      this.settings.get(value)?.find(([name, was]) => !Object.is(Reflect.get(value as object, name), was)) ??
      [];
    if (changed === undefined) return this.find(value);
    throw new ChangedSetting(`part of a package, whose \`${changed}\` was changed in the job's body,`, value);
  }

  /** Adds the roots and their members, level by level so that each gets its shortest path. */
  add(roots: readonly (readonly [value: unknown, cell: Shared])[]): void {
    const visited = new Set<unknown>();
    let level = roots;
    for (let depth = 0; depth <= DEPTH_MAX; depth++) {
      const next: [unknown, Shared][] = [];
      for (const [value, cell] of level) {
        if (visited.has(value) || !isEquipment(value) || visited.add(value).size > ENTRIES_MAX) continue;
        if (!this.entries.has(value)) {
          this.entries.set(value, cell);
          if (cell.kind === "bundle" && typeof value !== "symbol")
            this.settings.set(value, settingsOf(value as object));
        }
        if (depth === DEPTH_MAX || typeof value === "symbol") continue;
        for (const [name, member] of membersOf(value as object, depth === 0 && cell.kind === "bundle")) {
          // The program's own globals and modules are not there in a worker.
          if (value === globalThis ? !isProgramGlobal(name) : value !== process || name !== "mainModule")
            next.push([member, { ...cell, path: [...cell.path, name] }]);
        }
      }
      level = next;
    }
  }
}

function settingsOf(holder: object): [string, unknown][] {
  return Object.keys(holder).flatMap((name): [string, unknown][] => {
    const value: unknown = Object.getOwnPropertyDescriptor(holder, name)?.value;
    return ["number", "string", "boolean"].includes(typeof value) ? [[name, value]] : [];
  });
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

/** Members that Node makes on first use, and that hold functions in turn. */
const LAZY_NAMESPACES = /^(promises|webcrypto)$/;

/** A getter may load a module or print a warning, so few are called but those of a package's exports. */
function* membersOf(value: object, isExports: boolean): Generator<[string, unknown]> {
  const callsGetters = isExports || Object.hasOwn(value, "__esModule");
  for (const name of Object.getOwnPropertyNames(value)) {
    const field = Object.getOwnPropertyDescriptor(value, name);
    try {
      if (field?.get && (callsGetters || LAZY_NAMESPACES.test(name)) && field.enumerable)
        yield [name, field.get.call(value)];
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

const platform = new Registry();
const builtIns = new Map<string, object>();
let loadedCount = 0;

/** Looks among fanwise's exports, the globals, and those of Node's modules that have been loaded. */
export function findInPlatform(value: unknown): Shared | undefined {
  const loaded = (process as unknown as { moduleLoadList: string[] }).moduleLoadList;
  if (loadedCount === 0) {
    platform.add([
      ...Object.entries(api).map(([name, member]) => [member, { kind: "api", path: [name] }] as const),
      [globalThis, { kind: "global", path: [] }],
      [process, { kind: "global", path: ["process"] }],
    ]);
  }
  if (loadedCount < loaded.length) {
    const require = createRequire(process.execPath);
    const names = loaded.slice(loadedCount).map((entry) => `node:${entry.replace("NativeModule ", "")}`);
    loadedCount = loaded.length;
    // The module cache leads to the program's own modules.
    const added = names.filter((name) => isBuiltin(name) && name !== "node:module");
    for (const specifier of added) builtIns.set(specifier, require(specifier) as object);
    platform.add(
      added.map((specifier) => [builtIns.get(specifier), { kind: "require", specifier, path: [] }]),
    );
  }
  return platform.find(value) ?? (typeof value === "function" ? findByName(value) : undefined);
}

/** Node makes many of its classes and functions on first use, so they may have been missing from the index. */
function findByName(fn: { readonly name: string }): Shared | undefined {
  const { name } = fn;
  if (typeof name !== "string") return undefined;
  if (!isProgramGlobal(name) && Reflect.get(globalThis, name) === fn) return { kind: "global", path: [name] };
  const [specifier] = [...builtIns].find(([, exports]) => Reflect.get(exports, name) === fn) ?? [];
  return specifier === undefined ? undefined : { kind: "require", specifier, path: [name] };
}
