/** Columns, windows and Spark's functions. */
export { Column, type ColumnOrName, type Operand } from "./column.ts";
export { type Columns, Window, WindowSpec } from "./window.ts";
export * from "./functions/basic.ts";
export * from "./functions/aggregates.ts";
export * from "./functions/ranks.ts";
export * from "./functions/math.ts";
export * from "./functions/strings.ts";
export * from "./functions/dates.ts";
export * from "./functions/collections.ts";
export * from "./functions/lambdas.ts";
export * from "./functions/explode.ts";
export * from "./functions/camel-case.ts";
