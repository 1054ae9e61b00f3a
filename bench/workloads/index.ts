import type { Workload } from "../workload.ts";
import { join } from "./join.ts";
import { primes } from "./primes.ts";
import { sort } from "./sort.ts";
import { wordCount } from "./word-count.ts";

export const WORKLOADS: readonly Workload[] = [primes, wordCount, sort, join];
