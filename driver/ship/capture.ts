/**
 * Takes one value apart into cells (see `core/code/closure.ts`). Each variable gets a cell of its own, so a large
 * table is stored once however many callbacks use it.
 */
import { types } from "node:util";
import { DRIVER_ONLY, TRAVELS_AS } from "../../core/api/handles.ts";
import { API_CLASSES } from "../../core/code/api-classes.ts";
import type { CellContent } from "../../core/code/closure.ts";
import { ByteWriter } from "../../core/codec/bytes.ts";
import { ValueEncoder } from "../../core/codec/encode.ts";
import { classNameOf, isPlainPrototype, isSequence, Untravellable } from "../../core/codec/tags.ts";
import { FanwiseError } from "../../core/errors.ts";
import type { Label } from "../../core/stage.ts";
import type { Draft } from "./cells.ts";
import type { ClassTable } from "./class-table.ts";
import { functionCell, type Linker } from "./function-cell.ts";
import type { Origins } from "./origins.ts";
import type { PayloadStore } from "./payload-store.ts";

export interface CaptureEnv {
  readonly origins: Origins;
  readonly classes: ClassTable;
  readonly payloads: PayloadStore;
  identityOf(value: object | symbol): number;
}

/** The built-in classes whose content the codec copies. */
const COPIED = /^(Array|Map|Set|Date|RegExp|URL|Buffer|ArrayBuffer|DataView|\w+\d+\w*Array)$/;

export class Capture implements Linker {
  readonly drafts: Draft[] = [];
  /** The job's classes that the value reaches, by id. */
  readonly classes = new Map<string, object>();
  readonly env: CaptureEnv;
  readonly label: Label;
  private readonly cellOf = new Map<unknown, number>();
  /** The objects inside each finished data cell. */
  private readonly parts: { cell: number; seen: Map<object, number> }[] = [];
  private readonly unread: (() => void)[] = [];

  constructor(env: CaptureEnv, label: Label) {
    this.env = env;
    this.label = label;
  }

  /** Returns the value's own cell. */
  take(value: unknown): number {
    const root = this.link(value, () => "was given a value");
    // Functions wait until now, so that no data cell is ever begun inside another.
    for (const read of this.unread) read();
    return root;
  }

  link(value: unknown, use: () => string): number {
    try {
      return this.special(value) ?? this.data(value, use);
    } catch (error) {
      if (!(error instanceof Untravellable)) throw error;
      const what = error.path === "" ? `is ${error.message}` : `holds ${error.message} at ${error.path}`;
      throw this.refusal(
        `${use()}, which ${what} and cannot travel to a task. ${this.env.origins.remedyFor(error.culprit)}`,
      );
    }
  }

  refusal(reason: string): FanwiseError {
    const { name, site } = this.label;
    const place = site === undefined ? "" : ` at ${this.env.origins.sources.place(site)}`;
    return new FanwiseError("CANNOT_CAPTURE", `${name}${place} ${reason}`);
  }

  /** The cell of anything but data that has yet to be copied. */
  private special(value: unknown): number | undefined {
    if (typeof value !== "symbol" && Object(value) !== value) return undefined;
    const known = this.cellOf.get(value);
    if (known !== undefined) return known;
    const { origins } = this.env;
    if (typeof value === "function") return this.function(value);
    if (typeof value === "symbol") {
      if (Symbol.keyFor(value) !== undefined) return undefined;
      return this.add(value, origins.findShared(value) ?? { kind: "symbol", description: value.description });
    }
    const object = value as { [TRAVELS_AS]?: CellContent; [DRIVER_ONLY]?: string };
    for (const { cell, seen } of this.parts) {
      const ordinal = seen.get(object);
      if (ordinal !== undefined) return this.add(object, { kind: "part", ordinal }, [cell]);
    }
    const content = origins.findShared(object) ?? (this.isCopied(object) ? undefined : this.handle(object));
    return content && this.add(object, content);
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

  private handle(value: { [TRAVELS_AS]?: CellContent; [DRIVER_ONLY]?: string }): CellContent | undefined {
    if (value[DRIVER_ONLY] !== undefined) throw new Untravellable(value[DRIVER_ONLY], value);
    if (value[TRAVELS_AS] === undefined) return this.env.origins.findUncopied(value);
    for (const [id, constructor] of this.env.classes.inside(value)) this.classes.set(id, constructor);
    return value[TRAVELS_AS];
  }

  private function(fn: object): number {
    const found = this.env.origins.classify(fn);
    if (found.kind === "shared") return this.add(fn, found.cell);
    const index = this.add(fn, undefined);
    const draft = this.drafts[index];
    this.unread.push(() => {
      if (found.kind === "own") draft.content = functionCell(fn, found, draft.links, this);
      else {
        draft.content = { kind: "bound" };
        for (const part of [found.target, found.self, ...found.args])
          draft.links.push(this.link(part, () => "uses the target or an argument of a bound function"));
      }
    });
    return index;
  }

  private data(value: unknown, use: () => string): number {
    const out = new ByteWriter();
    const seen = new Map<object, number>();
    const links = new Map<number, number>();
    const linkTo = (cell: number): number => links.get(cell) ?? links.set(cell, links.size).size - 1;
    const { classes, payloads } = this.env;
    const idOf = (prototype: object): string | undefined => {
      const id = classes.idOf(prototype);
      if (id !== undefined && !API_CLASSES.has(id)) linkTo(this.special(prototype.constructor) as number);
      return id;
    };
    const link = (inner: object | symbol): number | undefined => {
      const cell = this.special(inner);
      return cell === undefined ? undefined : linkTo(cell);
    };
    new ValueEncoder(out, {
      classes: { idOf, prototypeOf: (id) => classes.prototypeOf(id) },
      seen,
      link,
    }).write(value);
    const payload = payloads.add(out.view(), () => `${this.label.name} ${use()}, which`);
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
