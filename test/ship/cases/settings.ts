export const loadedAt = Date.now() + Math.random();
export let rate = 1;
export const table = new Map<string, number>();
const hidden = { offset: 0 };

export function configure(newRate, offset) {
  rate = newRate;
  hidden.offset = offset;
}

export const convert = (x) => x * rate + hidden.offset;

export default function describe(x) {
  return `${convert(x)} at ${loadedAt}`;
}

export let calls = 0;

export function countCall() {
  calls += 1; // refused: `calls`
}

/** Shares its name with a class in another file. */
export class Point {
  where() {
    return "settings";
  }
}
