/**
 * A dataset makes DataFrames and a DataFrame makes datasets. So that their files need not import each other, the
 * DataFrame's file leaves its half here.
 */
import type { Call } from "../api/call.ts";
import type { Plan } from "../plan/plan.ts";
import type { DataFrame } from "./data-frame.ts";
import type { RowSchema } from "./from-records.ts";

export const crossing = {} as {
  toDF<R>(call: Call, plan: Plan, schema: RowSchema | undefined): DataFrame<R>;
};
