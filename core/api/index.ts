/** The exports of `fanwise` that also exist in a task. */
export { FanwiseError, WriteConflictError } from "../errors.ts";
export { taskContext } from "./context.ts";
export { readFile, writeFile } from "./files.ts";
export { HashPartitioner, RangePartitioner } from "./partitioners.ts";
export { perWorker } from "./per-worker.ts";
export { secret } from "./secret.ts";
