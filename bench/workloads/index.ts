import type { Workload } from "../workload.ts";
import { primes } from "./primes.ts";
import { wordCount } from "./word-count.ts";

export const WORKLOADS: readonly Workload[] = [primes, wordCount];
