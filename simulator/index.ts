export { Cloud, type CloudOptions } from "./cloud.ts";
export { type Faults, taskFaults } from "./faults.ts";
export { MODEL, type Model } from "./model.ts";
export { ModelledTasks } from "./modelled/tasks.ts";
export { Stack, type StackFaults } from "./stack/stack.ts";
export { occupy, spend } from "./real-tasks.ts";
