import { isDeepStrictEqual } from "node:util";
import { Accumulator, Broadcast } from "../api/handles.ts";
import { perWorker, scopedPerWorker } from "../api/per-worker.ts";
import { decodeFrame } from "../blocks/frames.ts";
import { ByteReader } from "../codec/bytes.ts";
import { ValueDecoder } from "../codec/decode.ts";
import type { Classes } from "../codec/tags.ts";
import { mapConcurrently } from "../concurrently.ts";
import { FanwiseError, invariant } from "../errors.ts";
import { STORE_REQUESTS_AT_ONCE } from "../limits.ts";
import { API_CLASSES } from "./api-classes.ts";
import { type Captured, type Cell, type FunctionCell, type ObjectCell, type Property } from "./closure.ts";
import { type AnyFunction, factoryOf } from "./factory.ts";
import { Cache, type Payloads } from "./payloads.ts";
import { makeReadOnly } from "./read-only.ts";
import { findShared, WorkerBundle } from "./shared.ts";

const broadcasts = new Cache<{ value: unknown }>();
/** Outlives a task, because a value that `perWorker` keeps goes on using the classes of the task that made it. */
const classIds = new WeakMap<object, string>([...API_CLASSES].map(([id, prototype]) => [prototype, id]));
const stuck = new WeakMap<object, string>();

interface Made {
  readonly value: unknown;
  readonly parts: object[];
  readonly captured: Captured;
  readonly cell: Cell;
}

/** Brings one task's captures to life. Nothing that it makes outlives the task, so no task sees another's changes. */
export class Reviver implements Classes {
  private readonly bytes = new Map<string, Buffer>();
  private readonly decoded = new Map<string, { value: unknown }>();
  private readonly made = new Map<string | Cell, Made>();
  private readonly classCells = new Map<string, [Captured, number]>();
  private readonly prototypes = new Map(API_CLASSES);
  private readonly unfilled: (() => void)[] = [];
  private bundle: WorkerBundle | undefined;
  private cacheBytes = 0;
  private usesPerWorker = false;
  private depth = 0;

  /** Fetches all that the captures need, so that reviving can be synchronous and lazy. */
  async load(captures: readonly Captured[], payloads: Payloads, runId: string): Promise<void> {
    this.cacheBytes = payloads.cacheBytes;
    const wanted = new Map<string, Cell & { kind: "data" | "broadcast" }>();
    for (const captured of captures) {
      if (captured.bundle) this.bundle ??= await WorkerBundle.open(captured.bundle, runId, payloads);
      for (const [index, cell] of captured.cells.entries()) {
        this.usesPerWorker ||= cell.kind === "api" && cell.path[0] === "perWorker";
        const known = cell.kind === "broadcast" && broadcasts.get(cell.digest);
        if (known) this.decoded.set(cell.digest, known);
        else if (cell.kind === "data" || cell.kind === "broadcast") wanted.set(cell.digest, cell);
        else if (
          cell.kind === "function" &&
          cell.classId !== undefined &&
          !this.classCells.has(cell.classId)
        ) {
          this.classCells.set(cell.classId, [captured, index]);
        }
      }
    }
    await mapConcurrently(wanted.values(), STORE_REQUESTS_AT_ONCE, async (cell) => {
      this.bytes.set(cell.digest, await payloads.cached(cell.payload));
    });
  }

  revive(captured: Captured, index = captured.root): unknown {
    this.depth++;
    try {
      const { value } = this.entry(captured, index);
      if (this.depth === 1) while (this.unfilled.length > 0) this.unfilled.pop()?.();
      return value;
    } finally {
      this.depth--;
    }
  }

  /** What is revived from now on is a fresh copy, as in a task of its own. Classes stay, since records have them. */
  refresh(): void {
    for (const [key, { cell }] of this.made)
      if (cell.kind !== "function" || cell.classId === undefined) this.made.delete(key);
  }

  /** Whether a callback has changed something that it captured, such as a counter. It makes a second copy of each. */
  hasChanged(): boolean {
    return [...this.made.values()].some(({ value, captured, cell }) => {
      if (cell.kind === "function" && cell.properties !== undefined) {
        const [own] = this.revive(captured, cell.links[cell.properties]) as [Property[]];
        return own.some(
          ([key, was]) => !Object.is(Object.getOwnPropertyDescriptor(value, key)?.value, was.value),
        );
      }
      if (cell.kind !== "data" && cell.kind !== "object") return false;
      const copy = this.make(captured, cell, []);
      while (this.unfilled.length > 0) this.unfilled.pop()?.();
      return !isDeepStrictEqual(value, copy);
    });
  }

  idOf(prototype: object): string | undefined {
    const reason = stuck.get(prototype);
    if (reason !== undefined) throw new FanwiseError("BAD_RECORD", `A record is or holds ${reason}`);
    return classIds.get(prototype);
  }

  prototypeOf(id: string): object {
    let prototype = this.prototypes.get(id);
    if (prototype !== undefined) return prototype;
    const found = this.classCells.get(id);
    if (found === undefined) {
      throw new FanwiseError(
        "BAD_INPUT",
        `A record is an instance of ${id}, a class that this job has not named. ` +
          `Pass it, as in objectFile(path, { classes: [${id}] }).`,
      );
    }
    prototype = (this.revive(...found) as AnyFunction).prototype as object;
    this.prototypes.set(id, prototype);
    return prototype;
  }

  private entry(captured: Captured, index: number): Made {
    const cell = captured.cells[index];
    const classId = cell.kind === "function" ? cell.classId : undefined;
    const key = classId ?? (cell.identity === undefined ? cell : `${cell.identity} ${cell.digest}`);
    let entry = this.made.get(key);
    if (entry === undefined) {
      const parts: object[] = [];
      entry = { value: this.make(captured, cell, parts), parts, captured, cell };
      this.made.set(key, entry);
    }
    return entry;
  }

  private make(captured: Captured, cell: Cell, parts: object[]): unknown {
    const link = (at: number): unknown => this.revive(captured, cell.links[at]);
    switch (cell.kind) {
      case "data":
        return new ValueDecoder(new ByteReader(this.bytesOf(cell)), {
          classes: this,
          seen: parts,
          link,
        }).read();
      case "part":
        return this.entry(captured, cell.links[0]).parts[cell.ordinal];
      case "function":
        return this.makeFunction(cell, link);
      case "object":
        return this.makeObject(cell, link);
      case "call": {
        const [fn, ...args] = cell.links.map((_, at) => link(at));
        return (fn as AnyFunction)(...args);
      }
      case "bound": {
        // Bound late: its `this` may be the very object that is being decoded.
        let bound: AnyFunction | undefined;
        const bind = ([target, self, ...args]: unknown[]): AnyFunction =>
          (target as AnyFunction).bind(self, ...args);
        return (...args: unknown[]) => (bound ??= bind(cell.links.map((_, at) => link(at))))(...args);
      }
      case "symbol":
        return Symbol(cell.description);
      case "accumulator":
        return new Accumulator(cell.name);
      case "broadcast":
        return new Broadcast(() => this.broadcastValue(cell), cell);
      default:
        return findShared(cell, this.bundle);
    }
  }

  /** It is filled late: its parts may include the very data that is being decoded. */
  private makeObject({ base, pattern = [] }: ObjectCell, link: (at: number) => unknown): object {
    const object = Reflect.construct(globalThis[base], pattern) as object;
    this.unfilled.push(() => {
      const [items, properties] = link(0) as [unknown[], Property[]];
      if (object instanceof Map) for (const [key, item] of items as unknown[][]) object.set(key, item);
      if (object instanceof Set) for (const item of items) object.add(item);
      define(object, properties);
      Object.setPrototypeOf(object, link(1) as object | null);
    });
    return object;
  }

  private makeFunction(cell: FunctionCell & Cell, link: (at: number) => unknown): AnyFunction {
    const [fn, fill] = factoryOf(cell)(cell.superclass === undefined ? undefined : link(cell.superclass));
    if (fn.name !== cell.name && typeof fn.name === "string")
      Object.defineProperty(fn, "name", { value: cell.name });
    if (cell.classId !== undefined) {
      classIds.set(fn.prototype as object, cell.classId);
      if (this.usesPerWorker && fn[Symbol.hasInstance] === Function.prototype[Symbol.hasInstance])
        Object.defineProperty(fn, Symbol.hasInstance, { value: hasInstanceOfAnyTask, configurable: true });
    }
    if (cell.stuck !== undefined) stuck.set(fn.prototype as object, cell.stuck);
    const valueOf = (at: number): unknown => {
      const value = link(at);
      return value === perWorker ? scopedPerWorker(cell.digest) : value;
    };
    this.unfilled.push(() => {
      fill(
        cell.variables.map(([, at]) =>
          typeof at === "number"
            ? valueOf(at)
            : Object.fromEntries(Object.entries(at).map(([member, each]) => [member, valueOf(each)])),
        ),
      );
      if (cell.properties === undefined) return;
      const [own, inherited, parent] = link(cell.properties) as [Property[], Property[], AnyFunction?];
      define(fn, own);
      define(fn.prototype as object, inherited);
      if (parent) Object.setPrototypeOf(fn.prototype, parent.prototype as object);
    });
    return fn;
  }

  private broadcastValue(cell: Cell): unknown {
    const known = this.decoded.get(cell.digest);
    if (known) return known.value;
    let hasInstances = false;
    const bytes = this.bytesOf(cell);
    const [value] = decodeFrame(bytes, {
      idOf: () => undefined,
      prototypeOf: (id) => {
        hasInstances = true;
        return this.prototypeOf(id);
      },
    });
    const entry = { value };
    const isFixed = makeReadOnly(value);
    this.decoded.set(cell.digest, entry);
    // The next task has classes of its own, and must not see what this one changes.
    if (isFixed && !hasInstances) broadcasts.set(cell.digest, entry, bytes.length, this.cacheBytes / 2);
    return value;
  }

  private bytesOf(cell: Cell): Buffer {
    const bytes = this.bytes.get(cell.digest);
    invariant(bytes, "a capture is loaded before it is revived");
    return bytes;
  }
}

function define(holder: object, properties: readonly Property[]): void {
  for (const [key, descriptor] of properties) Object.defineProperty(holder, key, descriptor);
}

/** `instanceof` that also knows the copies of a class that earlier tasks made. */
function hasInstanceOfAnyTask(this: AnyFunction, value: unknown): boolean {
  if (Object(value) !== value) return false;
  const id = classIds.get(this.prototype as object);
  for (let at = Object.getPrototypeOf(value) as object | null; at !== null; at = Object.getPrototypeOf(at)) {
    if (at === this.prototype || (id !== undefined && classIds.get(at) === id)) return true;
  }
  return false;
}
