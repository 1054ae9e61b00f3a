/** How a cost, such as time or records made, has grown with a task's input, and how it is likely to go on. */

/** The cost so far, at a place in the input. */
export interface Point {
  readonly place: number;
  readonly cost: number;
}

export interface Trend {
  /** The cost of a byte falls about in proportion to the bytes so far. */
  readonly isSteep: boolean;
  /** From the latest point. */
  costTo(place: number): number;
  placeAfter(cost: number): number;
}

/** A cost for each byte that has changed by less than this factor is taken to be steady. */
const STEADY_FACTOR = 1.5;
/** The first few records understate a fall, so from this power on it is taken to be Zipf's, which is nearly 1. */
const STEEP_FALL = 0.5;
const ZIPF_FALL = 0.999;

/**
 * Data often comes with its heavy records first. So the cost of each byte is taken to fall as a power of the bytes
 * so far, going by the last two doublings of the cost. The task began at `start`.
 */
export function trendOf(start: number, points: readonly Point[], { place: here, cost }: Point): Trend {
  const middle = points.findLast((point) => point.cost <= cost / 2 && point.place < here);
  const early =
    middle && points.findLast((point) => point.cost <= middle.cost / 2 && point.place < middle.place);
  let rate = (cost - (middle?.cost ?? 0)) / (here - (middle?.place ?? start));
  let fall = 0;
  if (early && early.place > 0) {
    const factor = (middle.cost - early.cost) / (middle.place - early.place) / rate;
    const [before, recent] = [logMean(early.place, middle.place), logMean(middle.place, here)];
    if (factor > STEADY_FACTOR) fall = Math.log(factor) / Math.log(recent / before);
    if (fall >= STEEP_FALL) fall = ZIPF_FALL;
    rate *= (recent / here) ** fall;
  }
  const scale = (rate * here) / (1 - fall);
  return {
    isSteep: fall === ZIPF_FALL,
    costTo: (place) => scale * ((place / here) ** (1 - fall) - 1) || 0,
    placeAfter: (more) => here * (1 + more / scale) ** (1 / (1 - fall)),
  };
}

function logMean(a: number, b: number): number {
  return (b - a) / Math.log(b / a);
}
