import type { Workload } from "../workload.ts";
import { average } from "./average.ts";
import { emptyTasks } from "./empty-tasks.ts";
import { join } from "./join.ts";
import { lag } from "./lag.ts";
import { primes } from "./primes.ts";
import { sort } from "./sort.ts";
import { tpch } from "./tpch.ts";
import { trivial } from "./trivial.ts";
import { wordCount } from "./word-count.ts";

export const WORKLOADS: readonly Workload[] = [
  trivial,
  emptyTasks,
  primes,
  wordCount,
  sort,
  join,
  average,
  lag,
  tpch,
];
