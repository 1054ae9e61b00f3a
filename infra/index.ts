export { Fanwise } from "./fanwise.ts";
export type { FanwiseProps } from "./props.ts";
