export { Fanwise } from "./fanwise.ts";
export type { FanwiseProps } from "./props.ts";
export { Trigger } from "./trigger.ts";
export type {
  ScheduleTriggerProps,
  TriggerOptions,
  TriggerProps,
  UploadTriggerProps,
} from "./trigger-props.ts";
