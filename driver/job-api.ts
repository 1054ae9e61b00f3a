/** The values that a job file can import from `fanwise`. */
export * from "../core/api/index.ts";
export * from "../core/api/columns/index.ts";
export { Accumulator, Broadcast } from "../core/api/handles.ts";
export { FanwiseContext } from "./api/context.ts";
export { Dataset } from "./api/dataset.ts";
export { broadcast, DataFrame } from "./frames/data-frame.ts";
export { job } from "./job.ts";
export { JobError } from "./run.ts";
export { TaskError } from "./schedule/failures.ts";
