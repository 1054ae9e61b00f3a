// Every named limit and tuning constant, by topic. Those in quotas.ts are AWS's, and the rest are our choices.
// Import them from here, since tests lower some by replacing this module.
export * from "./limits/cloud.ts";
export * from "./limits/command-line.ts";
export * from "./limits/quotas.ts";
export * from "./limits/records.ts";
export * from "./limits/runs.ts";
export * from "./limits/sql.ts";
export * from "./limits/stores.ts";
export * from "./limits/tables.ts";
export * from "./limits/tasks.ts";
export * from "./limits/text.ts";
export * from "./limits/units.ts";
