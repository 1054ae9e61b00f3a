import type { FanwiseContext } from "fanwise";

/** One way in which an input can grow. `n` is `size`, and then ten times that. */
export interface Axis {
  readonly what: string;
  readonly size: number;
  /** Writes the input to this path. */
  readonly input?: (path: string, n: number) => void;
  run(fw: FanwiseContext, n: number, path: string): Promise<unknown>;
  /** By default `n`. */
  readonly answer?: (n: number) => unknown;
}

export type Axes = Readonly<Record<string, Axis>>;

/** The sum of the numbers below `n`. */
export const triangle = (n: number): number => (n * (n - 1)) / 2;
