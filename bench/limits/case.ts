import type { FanwiseContext } from "fanwise";

/** One try at a limit. Its sizes follow from `core/limits.ts`, so the tests scale it down by lowering those. */
export interface Case {
  /** Writes the input to this path. */
  readonly input?: (path: string) => void;
  run(fw: FanwiseContext, path: string): Promise<unknown>;
  /** What a case below the limit gives. */
  readonly answer?: unknown;
  /** What a case past it is told. */
  readonly refusal?: RegExp;
  /** Its limit is V8's or the machine's, so the tests cannot scale it down. */
  readonly isFullSizeOnly?: boolean;
  /** In place of the standard sizes. */
  readonly driverHeapMb?: number;
  readonly taskMb?: number;
}

export type Cases = Readonly<Record<string, Case>>;
