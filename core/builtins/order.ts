import { FanwiseError } from "../errors.ts";
import { compareKeys } from "../keys/compare.ts";
import { type Callback, preview } from "../operators/operator.ts";

type Order = (a: unknown, b: unknown) => number;

/** The order of `top` and its like, for tasks and the driver: the user's, or else that of keys. */
export function orderOf(compare: Callback | null | undefined, reversed: boolean): Order {
  const forward: Order = compare ? (a, b) => asSign(compare(a, b)) : compareKeys;
  return reversed ? (a, b) => forward(b, a) : forward;
}

/** A comparator such as `a > b` never says "before", and so would misorder without a word. */
function asSign(result: unknown): number {
  if (typeof result === "number" || typeof result === "bigint") return Number(result);
  throw new FanwiseError(
    "BAD_RECORD",
    `The comparator must return a number, but returned ${preview(result)}. Return one below 0 if the first ` +
      "record comes first, as a - b does.",
  );
}
