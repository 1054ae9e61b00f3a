/** Finds, on a worker, the things that a callback reaches but does not carry. */
import * as api from "../api/index.ts";
import { FanwiseError, invariant, messageOf } from "../errors.ts";
import type { BundleRef, Shapes, Shared } from "./closure.ts";
import { loadBundle, type LoadedBundle, requireExternal } from "./load-bundle.ts";
import { Cache, type Payloads } from "./payloads.ts";
import { shapeOf } from "./shape.ts";

/** What a driver in this very process has lent to its tasks, by ticket. */
export const lent = new Map<number, unknown>();

const BUNDLES_KEPT = 4;
/** By run too: top-level code may read the clock or the environment. */
const bundles = new Cache<WorkerBundle>();

/** A job's top level calls `job`, but only the driver runs the body. */
const workerApi = { ...api, __esModule: true, job: (body: unknown) => body };

function workerRequire(specifier: string): unknown {
  return specifier === "fanwise" ? workerApi : requireExternal(specifier);
}

export class WorkerBundle {
  private readonly loaded: LoadedBundle;
  private readonly matched = new Set<string>();

  private constructor(loaded: LoadedBundle) {
    this.loaded = loaded;
  }

  static async open(bundle: BundleRef, runId: string, payloads: Payloads): Promise<WorkerBundle> {
    const key = `${runId} ${bundle.script}`;
    let opened = bundles.get(key);
    if (opened !== undefined) return opened;
    const source = (await payloads.cached(bundle.payload)).toString();
    // A top level may build columns, which no callback can use. Few workers run one, so the others never load these.
    const wholeApi = { ...(await import("../api/columns/index.ts")), ...workerApi };
    const require = (specifier: string): unknown =>
      specifier === "fanwise" ? wholeApi : requireExternal(specifier);
    try {
      opened = new WorkerBundle(loadBundle(source, bundle.script, require));
    } catch (error) {
      const failure = new FanwiseError(
        "BAD_JOB",
        `The job's top-level code failed on a worker: ${messageOf(error)}. It runs there when a callback uses ` +
          "an npm package. Move what only the driver can do into the job's body.",
      );
      throw Object.assign(failure, { stack: (error as Error)?.stack });
    }
    bundles.set(key, opened, 1, BUNDLES_KEPT);
    return opened;
  }

  find(expression: string, shapes: Shapes = []): unknown {
    for (const [checked, shape] of shapes) {
      // Checked once, since using the object may change it.
      if (this.matched.has(`${checked} ${shape}`)) continue;
      if (shapeOf(this.loaded.evaluate(checked)) !== shape) {
        throw new FanwiseError(
          "CANNOT_CAPTURE",
          `A callback uses \`${expression}\`, which cannot be copied, so the worker built its own. There ` +
            `\`${checked}\` differs from the driver's. Capture plain data instead, and build the object in the ` +
            "callback with perWorker().",
        );
      }
      this.matched.add(`${checked} ${shape}`);
    }
    return this.loaded.evaluate(expression);
  }
}

export function findShared(cell: Shared, bundle: WorkerBundle | undefined): unknown {
  return cell.path.reduce((value, name) => (value as Record<string, unknown>)[name], rootOf(cell, bundle));
}

function rootOf(cell: Shared, bundle: WorkerBundle | undefined): unknown {
  switch (cell.kind) {
    case "global":
      return globalThis;
    case "api":
      return { ...workerApi, require: workerRequire };
    case "require":
      return requireExternal(cell.specifier);
    case "lent":
      return lent.get(cell.ticket);
    case "bundle":
      invariant(bundle, "a capture that needs the bundle names it");
      return bundle.find(cell.expression, cell.shapes);
  }
}
