/** What a job is, and how its file becomes one. */
import { types } from "node:util";
import { loadBundle, NATIVE_PREFIX, requireExternal } from "../core/code/load-bundle.ts";
import { FanwiseError } from "../core/errors.ts";
import { preview } from "../core/operators/operator.ts";
import type { FanwiseContext } from "./api/context.ts";
import type { Bundle } from "./bundle/bundle.ts";
import { JobCode } from "./ship/job-code.ts";
import { Registry } from "./ship/registry.ts";

/** The `name=value` words of the command line. A name that was not given is `undefined`. */
export type Args = Readonly<Record<string, string>>;

export type Job<R = unknown> = (fw: FanwiseContext, args: Args) => R | Promise<R>;

/** Declares a job, to be a file's default export. The body runs on the driver, and its result is the job's. */
export function job<R>(body: Job<R>): Job<R> {
  if (typeof body === "function") return body;
  throw new FanwiseError(
    "BAD_JOB",
    `job() needs a function, as in job(async (fw, args) => …), but got ${preview(body)}.`,
  );
}

/** Runs a bundle's top-level code. `api` is what its import of `fanwise` gives. */
export function loadJob(bundle: Bundle, path: string, api: object): { body: Job; code: JobCode } {
  const fanwise = { ...api, __esModule: true };
  const libraries = new Registry();
  const require = (specifier: string): unknown => {
    if (specifier === "fanwise") return fanwise;
    const exports = requireExternal(specifier);
    if (specifier.startsWith(NATIVE_PREFIX) && !libraries.find(exports))
      libraries.add([[exports, { kind: "require", specifier, path: [] }]]);
    return exports;
  };
  const loaded = loadBundle(bundle.source, bundle.script, Object.assign(require, IS_REQUIRE));
  const body = typeof loaded.exports === "function" ? loaded.exports : loaded.exports?.default;
  if (typeof body === "function" && !types.isGeneratorFunction(body))
    return { body: body as Job, code: new JobCode(bundle, loaded, libraries) };
  throw new FanwiseError(
    "BAD_JOB",
    `${path} exports no job. Write: export default job(async (fw, args) => { … }).`,
  );
}

/** The members by which shipping knows a `require`, and hands a task its own. */
const IS_REQUIRE = { resolve: undefined, cache: undefined, extensions: undefined };
