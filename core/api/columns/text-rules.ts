/** Spark's rules for positions and patterns in text. */
import { types } from "node:util";
import type { Scope } from "./expression.ts";
import { sharing } from "./printing.ts";

/** Spark reads position 0 as 1, and a negative length as none. */
export function printSubstring(operands: readonly string[], scope: Scope): string | Promise<string> {
  const [value, start, length] = operands;
  const cut = (text: string, from: string, count: string): string =>
    `substring(CAST(${text} AS VARCHAR), ${from}, ${count})`;
  if (/^\(+[1-9]\d*\)+$/.test(start) && /^\(+\d+\)+$/.test(length)) return cut(value, start, length);
  return sharing(scope, operands, ([text, from, count]) =>
    cut(text, `if(${from} = 0, 1, ${from})`, `if(${count} < 0, 0, ${count})`),
  );
}

/** A `RegExp` as the text of a pattern. Anything else stays as it is. */
export function patternOf<T>(pattern: T | RegExp): T | string {
  if (!types.isRegExp(pattern)) return pattern;
  const flags = pattern.flags.replace(/[^ims]/g, "");
  return `${flags === "" ? "" : `(?${flags})`}${pattern.source}`;
}
