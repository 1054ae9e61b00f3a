/**
 * Takes one value apart into cells (see `core/code/closure.ts`). Each variable gets a cell of its own, so a large
 * table is stored once however many callbacks use it.
 */
import { types } from "node:util";
import { DRIVER_ONLY, TRAVELS_AS } from "../../core/api/handles.ts";
import { API_CLASSES } from "../../core/code/api-classes.ts";
import type { CellContent, ObjectCell } from "../../core/code/closure.ts";
import { ByteWriter, Overflow } from "../../core/codec/bytes.ts";
import { ValueEncoder } from "../../core/codec/encode.ts";
import { classNameOf, isPlainPrototype, isSequence, Untravellable } from "../../core/codec/tags.ts";
import { FanwiseError } from "../../core/errors.ts";
import { PAYLOAD_BYTES_MAX } from "../../core/limits.ts";
import type { Label } from "../../core/stage.ts";
import type { Draft } from "./cells.ts";
import type { ClassTable } from "./class-table.ts";
import { functionCell, isModule, type Linker } from "./function-cell.ts";
import { checkNoSecret } from "./no-secrets.ts";
import type { Origins } from "./origins.ts";
import { type PayloadStore, payloadTooLarge } from "./payload-store.ts";
import { readFunction } from "./read-function.ts";
import {
  constructorArguments,
  inheritsFromObject,
  isClassPrototype,
  partsOf,
  unusualBase,
} from "./unusual.ts";
import { type Bytes, callFor, isBytes, memoryOf, overlappedMemories } from "./views.ts";

export interface CaptureEnv {
  readonly origins: Origins;
  readonly classes: ClassTable;
  readonly payloads: PayloadStore;
  identityOf(value: object | symbol): number;
}

/** The built-in classes whose content the codec copies. */
const COPIED = /^(Array|Map|Set|Date|RegExp|URL|Buffer|ArrayBuffer|DataView|\w+\d+\w*Array)$/;

/** What earlier tries at a capture have shown. */
export interface Lessons {
  /** Whether an object of which a function reads only some members may travel as those. */
  trims: boolean;
  /** Objects, and memories of typed arrays, that must travel in one piece. */
  readonly keptWhole: Set<object>;
}

export class Capture implements Linker {
  readonly drafts: Draft[] = [];
  /** The job's classes that the value reaches, by id. */
  readonly classes = new Map<string, object>();
  readonly env: CaptureEnv;
  readonly label: Label;
  private readonly lessons: Lessons;
  /** Objects of which only some members were taken. */
  private readonly trimmed = new Set<object>();
  private readonly copiedBytes = new Set<Bytes>();
  private readonly cellOf = new Map<unknown, number>();
  /** The objects inside each finished data cell. */
  private readonly parts: { cell: number; seen: Map<object, number> }[] = [];
  private readonly unread: (() => void)[] = [];

  constructor(env: CaptureEnv, label: Label, lessons: Lessons) {
    this.lessons = lessons;
    this.env = env;
    this.label = label;
  }

  /**
   * Returns the value's own cell. Records may be instances of `knownClasses`. A callback can call their methods
   * without naming the class, and those too must see variables as they are now.
   */
  take(value: unknown, knownClasses: Iterable<object> = []): number {
    const root = this.link(value, () => "was given a value");
    this.readAll();
    for (const known of knownClasses) {
      if (this.cellOf.has(known) || !this.mentionsMemberOf(known)) continue;
      this.link(known, () => "may use a class");
      this.readAll();
    }
    return root;
  }

  /** What would reach a task as two copies, of which one would miss a change to the other. */
  split(): object[] {
    const isHeld = (value: object): boolean =>
      this.cellOf.has(value) || this.parts.some(({ seen }) => seen.has(value));
    return [...[...this.trimmed].filter(isHeld), ...overlappedMemories(this.copiedBytes)];
  }

  trims(value: object): boolean {
    if (!this.lessons.trims || this.lessons.keptWhole.has(value)) return false;
    this.trimmed.add(value);
    return true;
  }

  link(value: unknown, use: () => string): number {
    try {
      return this.special(value, use) ?? this.data(value, use);
    } catch (error) {
      if (error instanceof Overflow) throw this.refusal(payloadTooLarge(`${use()}, which`).message);
      if (!(error instanceof Untravellable)) throw error;
      const what = error.path === "" ? `is ${error.message}` : `holds ${error.message} at ${error.path}`;
      throw this.refusal(
        `${use()}, which ${what} and cannot travel to a task. ${this.env.origins.remedyFor(error)}`,
      );
    }
  }

  refusal(reason: string): FanwiseError {
    const { name, site } = this.label;
    const place = site === undefined ? "" : ` at ${this.env.origins.sources.place(site)}`;
    return new FanwiseError("CANNOT_CAPTURE", `${name}${place} ${reason}`);
  }

  /** What may refer back to itself waits until now, so that no data cell is ever begun inside another. */
  private readAll(): void {
    for (const read of this.unread) read();
    this.unread.length = 0;
  }

  private mentionsMemberOf(constructor: object): boolean {
    const texts = [...this.cellOf]
      .filter(([, cell]) => this.drafts[cell].content?.kind === "function")
      .map(([fn]) => readFunction(Function.prototype.toString.call(fn)));
    let at = (constructor as { prototype: object | null }).prototype;
    for (; at !== null && this.env.classes.register(at) !== undefined; at = Object.getPrototypeOf(at)) {
      const names = Object.getOwnPropertyNames(at);
      if (texts.some(({ memberNames }) => names.some((name) => memberNames.has(name)))) return true;
    }
    return false;
  }

  /** The cell of anything but data that has yet to be copied. */
  private special(value: unknown, use: () => string): number | undefined {
    if (typeof value !== "symbol" && Object(value) !== value) return undefined;
    const known = this.cellOf.get(value);
    if (known !== undefined) return known;
    const { origins } = this.env;
    if (typeof value === "function") return this.function(value, use);
    if (typeof value === "symbol") {
      if (Symbol.keyFor(value) !== undefined) return undefined;
      return this.add(value, origins.findShared(value) ?? { kind: "symbol", description: value.description });
    }
    const object = value as { [TRAVELS_AS]?: CellContent; [DRIVER_ONLY]?: string };
    for (const { cell, seen } of this.parts) {
      const ordinal = seen.get(object);
      if (ordinal !== undefined) return this.add(object, { kind: "part", ordinal }, [cell]);
    }
    const shared = origins.findShared(object);
    if (shared) return this.add(object, shared);
    if (types.isProxy(object)) {
      const found = origins.findUncopied(object);
      if (found) return this.add(object, found);
      if (!isModule(object)) throw new Untravellable("a proxy", object);
    }
    if (isClassPrototype(object))
      return this.call(object, [Reflect.get, object.constructor, "prototype"], use);
    if (isBytes(object)) {
      if (this.lessons.keptWhole.has(memoryOf(object))) return this.call(object, callFor(object), use);
      this.copiedBytes.add(object);
    }
    if (this.isCopied(object)) return this.unusual(object, unusualBase(object), use);
    const args = constructorArguments(object);
    if (args) return this.call(object, [Reflect.construct, object.constructor, args], use);
    const content = this.handle(object, use);
    if (content) return this.add(object, content);
    return this.unusual(object, inheritsFromObject(object) ? "Object" : undefined, use);
  }

  private call(value: object, parts: readonly unknown[], use: () => string): number {
    return this.later(value, { kind: "call" }, () => parts, use);
  }

  private unusual(
    value: object,
    base: ObjectCell["base"] | undefined,
    use: () => string,
  ): number | undefined {
    if (base === undefined || isSequence(value)) return undefined;
    const pattern = types.isRegExp(value) ? [value.source, value.flags] : undefined;
    const parts = (): unknown[] => [partsOf(value, base), Object.getPrototypeOf(value)];
    return this.later(value, { kind: "object", base, pattern }, parts, use);
  }

  /** A cell whose links are made once the data that holds it is done. */
  private later(
    value: object,
    content: CellContent,
    parts: () => readonly unknown[],
    use: () => string,
  ): number {
    const links: number[] = [];
    this.unread.push(() => links.push(...parts().map((part) => this.link(part, use))));
    return this.add(value, content, links);
  }

  private isCopied(value: object): boolean {
    const prototype = Object.getPrototypeOf(value) as object | null;
    if (prototype === Object.prototype || prototype === Array.prototype) return true;
    if (prototype === null || isPlainPrototype(prototype) || isSequence(value)) return true;
    if (TRAVELS_AS in value || DRIVER_ONLY in value) return false;
    return (
      this.env.classes.idOf(prototype) !== undefined ||
      COPIED.test(classNameOf(value)) ||
      types.isNativeError(value)
    );
  }

  private handle(
    value: { [TRAVELS_AS]?: CellContent; [DRIVER_ONLY]?: string },
    use: () => string,
  ): CellContent | undefined {
    if (value[DRIVER_ONLY] !== undefined) throw new Untravellable(value[DRIVER_ONLY], value);
    if (value[TRAVELS_AS] === undefined) return this.env.origins.findUncopied(value);
    for (const constructor of this.env.classes.inside(value).values()) this.special(constructor, use);
    return value[TRAVELS_AS];
  }

  private function(fn: object, use: () => string): number {
    const found = this.env.origins.classify(fn);
    if (found.kind === "shared") return this.add(fn, found.cell);
    if (found.kind === "bound")
      return this.later(fn, { kind: "bound" }, () => [found.target, found.self, ...found.args], use);
    const index = this.add(fn, undefined);
    const draft = this.drafts[index];
    this.unread.push(() => (draft.content = functionCell(fn, found, draft.links, this)));
    return index;
  }

  private data(value: unknown, use: () => string): number {
    const out = new ByteWriter();
    out.limit = PAYLOAD_BYTES_MAX;
    const seen = new Map<object, number>();
    const links = new Map<number, number>();
    const linkTo = (cell: number): number => links.get(cell) ?? links.set(cell, links.size).size - 1;
    const { classes, payloads } = this.env;
    const idOf = (prototype: object): string | undefined => {
      const id = classes.idOf(prototype);
      if (id !== undefined && !API_CLASSES.has(id))
        linkTo(this.special(prototype.constructor, use) as number);
      return id;
    };
    const link = (inner: object | symbol): number | undefined => {
      const cell = this.special(inner, use);
      return cell === undefined ? undefined : linkTo(cell);
    };
    new ValueEncoder(out, {
      classes: { idOf, prototypeOf: (id) => classes.prototypeOf(id) },
      seen,
      link,
    }).write(value);
    const what = (): string => `${this.label.name} ${use()}, which`;
    checkNoSecret(out.view(), what);
    const payload = payloads.add(out.view(), what);
    const cell = this.add(value, { kind: "data", payload }, [...links.keys()]);
    if (seen.size > 1) this.parts.push({ cell, seen });
    return cell;
  }

  private add(value: unknown, content: CellContent | undefined, links: number[] = []): number {
    const hasIdentity = typeof value === "symbol" || Object(value) === value;
    if (hasIdentity) this.cellOf.set(value, this.drafts.length);
    const identity = hasIdentity ? this.env.identityOf(value as object) : undefined;
    return this.drafts.push({ content, links, identity }) - 1;
  }
}
