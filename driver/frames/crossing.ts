/**
 * Datasets make DataFrames, and so do the helpers of `DataFrame` itself, whose file imports them all. So that there is
 * no cycle, that file leaves the means here.
 */
import type { Call } from "../api/call.ts";
import type { Plan } from "../plan/plan.ts";
import type { DataFrame } from "./data-frame.ts";
import type { RowSchema } from "./from-records.ts";
import type { FrameNode } from "./node.ts";

export const crossing = {} as {
  wrap<R>(node: FrameNode): DataFrame<R>;
  toDF<R>(call: Call, plan: Plan, schema: RowSchema | undefined): DataFrame<R>;
};
