/** Decides how each function or object gets to a worker: as source, as a reference to the worker's own, or not at all. */
import { types } from "node:util";
import * as columns from "../../core/api/columns/index.ts";
import { DRIVER_ONLY } from "../../core/api/handles.ts";
import type { Shared } from "../../core/code/closure.ts";
import { lent } from "../../core/code/shared.ts";
import { Untravellable } from "../../core/codec/tags.ts";
import { type Internals, internalsOf } from "./inspector.ts";
import type { JobCode } from "./job-code.ts";
import { ChangedSetting, findInPlatform } from "./registry.ts";
import { findScript, isOurs, pathOf, Sources } from "./scripts.ts";

export type OwnFunction = Omit<Internals & { kind: "written" }, "kind"> & {
  readonly kind: "own";
  readonly script: string;
};

export type Classified =
  OwnFunction | (Internals & { kind: "bound" }) | { readonly kind: "shared"; readonly cell: Shared };

const COLUMN_FUNCTIONS = new Set<unknown>(Object.values(columns));
let tickets = 0;

export class Origins {
  readonly sources: Sources;
  readonly job: JobCode | undefined;
  /** What workers have of the driver's environment, at most. */
  readonly environment: NodeJS.ProcessEnv;
  /** Set where tasks run in this process, and can borrow what belongs to a package. */
  private readonly loans: Map<unknown, number> | undefined;

  constructor(job: JobCode | undefined, canLend: boolean, environment: NodeJS.ProcessEnv) {
    this.environment = canLend ? process.env : environment;
    this.job = job;
    this.sources = new Sources(job?.bundle);
    this.loans = canLend && job === undefined ? new Map() : undefined;
  }

  findShared(value: unknown): Shared | undefined {
    return findInPlatform(value) ?? this.job?.findInLibraries(value);
  }

  /** Throws `Untravellable` for a function that has no way to go. */
  classify(fn: object): Classified {
    if (COLUMN_FUNCTIONS.has(fn)) throw new Untravellable("a function of a DataFrame's columns", fn);
    const internals = internalsOf(fn);
    const script = internals.kind === "written" ? this.scriptOf(internals) : undefined;
    const own =
      internals.kind === "written" && script && ({ ...internals, kind: "own", script: script.name } as const);
    if (own && script.author === "user") return own;
    // The bundler's helpers also make the functions that load packages.
    const cell = isRequire(fn) ? { kind: "api" as const, path: ["require"] } : this.findShared(fn);
    if (cell) return { kind: "shared", cell };
    if (own && script.author === "bundler") return loaderOfOwnFile(fn) ?? own;
    if (internals.kind === "bound") return internals;
    const other = this.findUncopied(fn);
    if (other) return { kind: "shared", cell: other };
    throw new Untravellable(
      script?.author === "library" ? "a function of an npm package" : "a built-in function",
      fn,
    );
  }

  isOwn(fn: object): boolean {
    const internals = internalsOf(fn);
    return internals.kind === "written" && this.scriptOf(internals).author === "user";
  }

  /** For an object of a class that is not the job's, or a function that a package made. */
  findUncopied(value: object): Shared | undefined {
    if (types.isPromise(value) || types.isWeakMap(value) || types.isWeakSet(value) || "next" in value)
      return undefined;
    if (this.loans === undefined || !this.isFromPackage(value)) return this.job?.findRebuilt(value);
    const ticket = this.loans.get(value) ?? tickets++;
    this.loans.set(value, ticket);
    lent.set(ticket, value);
    return { kind: "lent", ticket, path: [] };
  }

  remedyFor(error: Untravellable): string {
    const { culprit } = error;
    if (error instanceof ChangedSetting)
      return "Set it at the top level of the file, which workers run too, or inside the callback.";
    if (COLUMN_FUNCTIONS.has(culprit))
      return "Call it in select or withColumn. In a callback, use JavaScript's own.";
    if (types.isPromise(culprit)) return "Await it first, and capture its value.";
    if (Object(culprit) === culprit && DRIVER_ONLY in (culprit as object)) {
      return "Use a join, or collect() what the callback needs and capture that.";
    }
    if (Object(culprit) === culprit && this.isFromPackage(culprit as object)) {
      return this.job === undefined
        ? "Only a job file can bring packages along: run it with `fanwise run` or run(file)."
        : "Build it inside the callback with perWorker(), or at the top level of the file from constants alone.";
    }
    return "Capture plain data, and build the rest inside the callback, with perWorker() if it is costly.";
  }

  close(): void {
    for (const ticket of this.loans?.values() ?? []) lent.delete(ticket);
  }

  private isFromPackage(value: object): boolean {
    const maker: unknown = typeof value === "function" ? value : value.constructor;
    const internals = typeof maker === "function" ? internalsOf(maker) : undefined;
    return internals?.kind === "written" && this.scriptOf(internals).author === "library";
  }

  private scriptOf({ position }: Internals & { kind: "written" }): {
    name: string;
    author: "user" | "library" | "bundler" | "platform";
  } {
    const { job } = this;
    if (position.scriptId === job?.scriptId)
      return { name: job.bundle.script, author: job.authorOf(position.line) };
    const name = pathOf(findScript(position.scriptId)?.url ?? "") || "evaluated";
    if (name.startsWith("node:") || isOurs(name)) return { name, author: "platform" };
    return { name, author: /[\\/]node_modules[\\/]/.test(name) ? "library" : "user" };
  }
}

/**
 * The bundler wraps a file that is loaded by `require` or `import()` in a function that runs it once. It runs on
 * the driver, like the job's other files, and the task gets a function that returns what it gave.
 */
function loaderOfOwnFile(fn: object): Classified | undefined {
  if (typeof fn !== "function" || !["__require", "__init"].includes(fn.name)) return undefined;
  return { kind: "bound", target: Reflect.get, self: undefined, args: [[fn()], 0] };
}

function isRequire(fn: object): boolean {
  return "resolve" in fn && "cache" in fn && "extensions" in fn;
}
