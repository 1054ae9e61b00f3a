/**
 * The engine's own callbacks, from which the API composes its operators. Each takes the task's surroundings and
 * its revived arguments, and returns the function that a core operator calls.
 */
import { mapAsync } from "./map-async.ts";
import * as partitions from "./partitions.ts";
import * as records from "./records.ts";
import * as sampling from "./sampling.ts";
import * as summaries from "./summaries.ts";

export const BUILTINS = { ...records, ...partitions, ...sampling, ...summaries, mapAsync };

export type BuiltinName = keyof typeof BUILTINS;
