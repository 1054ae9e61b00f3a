import type { Cases } from "./case.ts";
import { FILES } from "./files.ts";
import { RESULTS } from "./results.ts";
import { VALUES } from "./values.ts";

export const CASES: Cases = { ...FILES, ...RESULTS, ...VALUES };
