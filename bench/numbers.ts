/** Parsers for the numbers that benchmarks take as options. */
import { InvalidArgumentError } from "commander";

export function wholeNumber(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Use a whole number of at least 1.");
}

export function positiveNumber(text: string): number {
  const value = Number(text);
  if (Number.isFinite(value) && value > 0) return value;
  throw new InvalidArgumentError("Use a number above 0, such as 0.1.");
}
