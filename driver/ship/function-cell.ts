/** Makes the cell of one of the user's functions or classes, from its source and the variables that it closes over. */
import { types } from "node:util";
import { perWorker } from "../../core/api/per-worker.ts";
import type { FunctionCell, Property } from "../../core/code/closure.ts";
import type { FanwiseError } from "../../core/errors.ts";
import type { ClassTable } from "./class-table.ts";
import { isDeclaredLater } from "./declared-later.ts";
import type { Origins, OwnFunction } from "./origins.ts";
import { applyEdits, type Edit, type FunctionText, readFunction, type Use } from "./read-function.ts";
import { isProgramGlobal } from "./registry.ts";
import { callSites, splitSite } from "./scripts.ts";
import { isClassPrototype, propertyOf } from "./unusual.ts";

/** The capture that the function is part of. */
export interface Linker {
  readonly env: { readonly origins: Origins; readonly classes: ClassTable };
  readonly classes: Map<string, object>;
  /** The cell of a value. `use` follows the operator's name in a refusal. */
  link(value: unknown, use: () => string): number;
  /** Whether to take only the members in use of an object that allows it. */
  trims(value: object): boolean;
  refusal(reason: string): FanwiseError;
}

type Fields = Record<PropertyKey, unknown>;

const STACK_FRAMES_MAX = 100;

/** Fills `links` with the cells that the result refers to. */
export function functionCell(fn: object, own: OwnFunction, links: number[], linker: Linker): FunctionCell {
  return new FunctionShipper(fn as () => unknown, own, links, linker).cell();
}

class FunctionShipper {
  private readonly fn: () => unknown;
  private readonly own: OwnFunction;
  private readonly links: number[];
  private readonly linker: Linker;
  private readonly source: string;
  private readonly text: FunctionText;
  private readonly edits: Edit[];
  private readonly origin: FunctionCell["origin"];

  constructor(fn: () => unknown, own: OwnFunction, links: number[], linker: Linker) {
    this.fn = fn;
    this.own = own;
    this.links = links;
    this.linker = linker;
    this.source = Function.prototype.toString.call(fn);
    this.text = readFunction(this.source);
    this.edits = [...this.text.edits];
    const before = this.source.slice(0, this.text.anchor).split("\n");
    const column = before.length > 1 ? 0 : Math.max(0, own.position.column - this.text.anchor);
    this.origin = { script: own.script, line: own.position.line - before.length + 1, column };
  }

  cell(): FunctionCell {
    const { fn, text } = this;
    if (text.fault) throw this.refusal(text.fault.offset, text.fault.reason);
    const variables = [...text.free].flatMap(([name, uses]) => this.variable(name, uses));
    const parent = Object.getPrototypeOf(fn) as unknown;
    return {
      kind: "function",
      name: typeof fn.name === "string" ? fn.name : "",
      source: applyEdits(this.source, this.edits),
      isMethod: text.isMethod,
      variables,
      superclass: text.hasSuperclass
        ? this.link(parent === Function.prototype ? null : parent, 0, `the superclass of ${fn.name}`)
        : undefined,
      properties: this.properties(),
      ...this.asClass(),
      origin: this.origin,
    };
  }

  private variable(name: string, uses: readonly Use[]): FunctionCell["variables"] {
    const scope = this.own.scopes.find((candidate) => Object.hasOwn(candidate, name));
    const write = uses.find((use) => use.isWrite);
    if (write) throw this.assignment(write, name);
    if (scope === undefined && name === "process") this.checkEnvironment(uses);
    if (scope === undefined && !isProgramGlobal(name)) {
      const added =
        /^global(This)?$/.test(name) && uses.find(({ member }) => member && isProgramGlobal(member));
      if (!added) return [];
      throw this.refusal(
        added.offset,
        `reads \`${name}.${added.member}\`, which workers lack. Capture it in a constant.`,
      );
    }
    const early = uses.find((use) => use.isEarly);
    if (early) throw this.refusal(early.offset, `names a class field by \`${name}\`. Write the name out.`);
    const value = (scope ?? (globalThis as Fields))[name];
    if (value === undefined && this.isDeclaredLater(name)) {
      throw this.refusal(
        uses[0].offset,
        `captures \`${name}\` before it has a value. Declare it before the transformation.`,
      );
    }
    const isImport = isModule(value, name);
    // A compiler turns an exported variable into a member of its module.
    const exported = isImport && uses.find((use) => use.writesMember);
    if (exported) throw this.assignment(exported, exported.member as string);
    const usesMembers = uses.every(({ member }) => member !== undefined);
    if (!usesMembers || !(isImport || (onlyReads(value, uses) && this.linker.trims(value)))) {
      if (value === perWorker) this.markPerWorker(uses);
      return [[name, this.link(value, uses[0].offset, `\`${name}\``)]];
    }
    // Only the members in use travel. The rest of a module may hold anything.
    const members = new Map<string, number>();
    for (const use of uses as (Use & { member: string })[]) {
      const member = (value as Fields)[use.member];
      if (member === perWorker) this.markPerWorker([use]);
      const shown = isImport ? importedName(name, use.member) : `${name}.${use.member}`;
      if (!members.has(use.member)) members.set(use.member, this.link(member, use.offset, `\`${shown}\``));
    }
    return [[name, Object.fromEntries(members)]];
  }

  private assignment({ offset }: Use, name: string): FanwiseError {
    const remedy =
      "Each task would change only its own copy. Use an accumulator, reduce or perWorker() instead.";
    return this.refusal(offset, `assigns to the captured variable \`${name}\`. ${remedy}`);
  }

  private checkEnvironment(uses: readonly Use[]): void {
    for (const { offset } of uses) {
      const name = /^process\.env(?:\.|\[["'])(\w+)/.exec(this.source.slice(offset))?.[1];
      if (name === undefined || process.env[name] === this.linker.env.origins.environment[name]) continue;
      const fault = `reads process.env.${name}, which the job has set, so workers lack that value.`;
      throw this.refusal(offset, `${fault} Capture it in a constant, or set it before the run starts.`);
    }
  }

  private isDeclaredLater(name: string): boolean {
    const { job } = this.linker.env.origins;
    const { position, script } = this.own;
    const calls = callSites(STACK_FRAMES_MAX)
      .map(splitSite)
      .filter((call) => call.script === script);
    if (calls.length === 0) return false;
    return isDeclaredLater(
      name,
      position,
      calls,
      position.scriptId === job?.scriptId ? job.ownCode : undefined,
    );
  }

  /** Each call gets a number, by which a worker knows it again. */
  private markPerWorker(uses: readonly Use[]): void {
    for (const { call, offset } of uses) {
      if (call?.localName !== undefined) {
        const fault = `calls perWorker with a function that uses \`${call.localName}\`, which may differ from call to call.`;
        throw this.refusal(
          offset,
          `${fault} Keep a Map for each worker instead: perWorker(() => new Map()).`,
        );
      }
      if (call) this.edits.push({ start: call.argumentEnd, end: call.argumentEnd, text: `,${offset}` });
    }
  }

  /** What was put on the function and its prototype after it was written: static fields, mixins, old-style methods. */
  private properties(): number | undefined {
    const { fn, text } = this;
    const prototype = (fn.prototype ?? {}) as object;
    const own = this.added(fn, ["length", "name", "prototype", "arguments", "caller"]);
    const name = `the properties of ${fn.name || "a function"}`;
    if (fn.prototype && !isClassPrototype(prototype) && !types.isGeneratorFunction(fn))
      return this.link([[...own, propertyOf(fn, "prototype")], []], 0, name);
    const inherited = this.added(prototype, ["constructor"]);
    const above =
      text.isClass || !text.usesThis ? undefined : (Object.getPrototypeOf(prototype) as object | null);
    const parent =
      above?.constructor?.prototype === above && above !== Object.prototype ? above?.constructor : undefined;
    return own.length + inherited.length > 0 || parent
      ? this.link([own, inherited, parent], 0, name)
      : undefined;
  }

  private added(holder: object, builtIn: readonly PropertyKey[]): Property[] {
    const isDeclared = (code: unknown): boolean =>
      typeof code === "function" && this.text.declared.includes(Function.prototype.toString.call(code));
    return Reflect.ownKeys(holder)
      .filter((key) => !builtIn.includes(key))
      .map((key) => propertyOf(holder, key))
      .filter(([, { value, get, set, enumerable }]) => enumerable || !isDeclared(get ?? set ?? value));
  }

  private asClass(): Pick<FunctionCell, "classId" | "stuck"> {
    const { classes } = this.linker.env;
    const prototype = this.fn.prototype as object | undefined;
    const isConstructor =
      this.text.isClass || this.text.usesThis || Reflect.ownKeys(prototype ?? {}).length > 1;
    const classId =
      prototype?.constructor === this.fn && isConstructor ? classes.register(prototype) : undefined;
    if (classId === undefined) return {};
    this.linker.classes.set(classId, this.fn);
    const reason = classes.whyStuck(prototype as object);
    return { classId, stuck: reason && `${reason}. Use an ordinary field, or TypeScript's \`private\`.` };
  }

  private link(value: unknown, offset: number, what: string): number {
    return this.links.push(this.linker.link(value, () => `captures ${what} (${this.place(offset)})`)) - 1;
  }

  private refusal(offset: number, reason: string): FanwiseError {
    return this.linker.refusal(`cannot be sent to a task: ${this.place(offset)} ${reason}`);
  }

  private place(offset: number): string {
    const lines = this.source.slice(0, offset).split("\n");
    const { script, line, column } = this.origin;
    const site = `${script}:${line + lines.length}:${lines[lines.length - 1].length + 1 + (lines.length > 1 ? 0 : column)}`;
    return this.linker.env.origins.sources.place(site);
  }
}

/** Whether the uses cannot tell the object from another that has only the members they name. */
function onlyReads(value: unknown, uses: readonly Use[]): value is object {
  if (typeof value !== "object" || value === null || types.isProxy(value)) return false;
  return uses.every(({ member = "", writesMember, callsMember }) => {
    const property = Object.getOwnPropertyDescriptor(value, member);
    if (writesMember || (member in value && !(property && "value" in property))) return false;
    if (!callsMember || typeof property?.value !== "function") return true;
    const { usesThis, fault } = readFunction(Function.prototype.toString.call(property.value));
    return !usesThis && !fault;
  });
}

/** The user never wrote `default`. The compiler's name for the module is the nearest thing. */
function importedName(module: string, member: string): string {
  return member === "default" ? module.replace(/^import_/, "") : member;
}

/** An ES module, or what a compiler makes of an import. */
export function isModule(value: unknown, name = ""): boolean {
  if (typeof value !== "object" || value === null) return false;
  const { __esModule, [Symbol.toStringTag]: tag } = value as Fields;
  return (
    tag === "Module" || __esModule === true || /^(import_|__vi(te_ssr)?_import_)|_exports\d*$/.test(name)
  );
}
