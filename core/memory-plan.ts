import { MIB, ROW_GROUP_BYTES_MAX } from "./limits.ts";

/** Node itself, compiled code, the SDK and I/O buffers: what a worker takes before it holds a record. */
const RUNTIME_MB = 80;

/** V8's young generation is three semi-spaces. Larger ones let a batch die before it is promoted. */
function semiSpaceMb(memoryMb: number): number {
  return Math.min(32, Math.max(2, Math.floor(memoryMb / 64)));
}

function oldSpaceMb(memoryMb: number): number {
  return Math.max(40, Math.floor((memoryMb - RUNTIME_MB - 3 * semiSpaceMb(memoryMb)) * 0.75));
}

/** Node's flags for a worker of this size, the same locally and on Lambda. */
export function heapFlags(memoryMb: number): string[] {
  return [`--max-old-space-size=${oldSpaceMb(memoryMb)}`, `--max-semi-space-size=${semiSpaceMb(memoryMb)}`];
}

/** What a task's operators may hold together before they spill. The rest is for garbage and callbacks. */
export function operatorBudgetBytes(memoryMb: number): number {
  return Math.floor(oldSpaceMb(memoryMb) * MIB * 0.35);
}

/** DuckDB's library and what it allocates without counting. */
const DUCKDB_MB = 80;

/** What DuckDB may hold before it spills. */
export function duckMemoryMb(memoryMb: number): number {
  return Math.max(32, Math.floor((memoryMb - RUNTIME_MB - DUCKDB_MB) * 0.6));
}

/** DuckDB holds a Parquet row group several times over while it writes it, and cannot spill that. */
export function rowGroupBytes(memoryMb: number): number {
  return Math.min(ROW_GROUP_BYTES_MAX, Math.floor((duckMemoryMb(memoryMb) * MIB) / 8));
}
