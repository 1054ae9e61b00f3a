/** What is kept of a set of numbers. Two can be merged without losing precision to large means. */
export interface Moments {
  count: number;
  sum: number;
  mean: number;
  /** The sum of squared distances from the mean. */
  squares: number;
  min: number;
  max: number;
}

export function noMoments(): Moments {
  return { count: 0, sum: 0, mean: 0, squares: 0, min: Infinity, max: -Infinity };
}

/** Welford's update. */
export function addMoment(into: Moments, value: number): void {
  const distance = value - into.mean;
  into.mean += distance / ++into.count;
  into.squares += distance * (value - into.mean);
  into.sum += value;
  into.min = Math.min(into.min, value);
  into.max = Math.max(into.max, value);
}

/** Chan's formula. */
export function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const distance = b.mean - a.mean;
  return {
    count,
    sum: a.sum + b.sum,
    mean: a.mean + (distance * b.count) / count,
    squares: a.squares + b.squares + (distance * distance * a.count * b.count) / count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}
