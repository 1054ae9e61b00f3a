import type { Workload } from "../workload.ts";

/** Each task gives back the one number that it gets, so that the time is that of sending tasks and hearing from them. */
export const emptyTasks: Workload = {
  name: "empty-tasks",
  job: "bench/jobs/empty-tasks.ts",
  lithopsScript: "bench/lithops/empty_tasks.py",
  readsFiles: false,
  prepare(scale) {
    const tasks = Math.ceil(1000 * scale);
    return { args: { tasks: String(tasks) }, label: tasks.toLocaleString("en-US") };
  },
  tasks: (args) => Number(args.tasks),
};
